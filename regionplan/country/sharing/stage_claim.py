"""A part's claim on the stages' limits and targets.

The stages' model ties each zone to the lines before it. Here a line's price is spread over the consumers who
come with it in order of merit, so that blocks of consumers can be timed one by one.
"""

from collections.abc import Iterator
from itertools import combinations, combinations_with_replacement

import numpy as np
import pandas as pd
from scipy import sparse

from regionplan.arrays import Bools, Floats, Ints
from regionplan.country.sharing.claim import STAGE_LIMITS, Blocks, Claim, Ways
from regionplan.model.merit.order import order_by_merit
from regionplan.planning.found import Found
from regionplan.planning.scene import Scene
from regionplan.planning.years.master import Master
from regionplan.planning.years.model import Model
from regionplan.planning.years.networks import KIT, LINK, PART
from regionplan.planning.years.stage import master_of

# A block's prices lie within this ratio. It is squared until the part has no more ways than this.
_ALIKE, _MOST_WAYS, _MOST_TRIES = 1.15, 500, 6

Prices = dict[tuple[int, int], Floats]
"""By a choice's `first` and `stop`, a row for each owner: present cost and then uses, for one consumer. NaN
where it is not offered, as in the last row, which stands for no owner."""


def stage_claim(found: Found, scene: Scene) -> Claim:
    """`found` is the design that is to be staged."""
    master, settings, consumers = master_of(found, scene), scene.region.settings, found.consumers
    model, count = Model(master, settings.planning.effort), len(master.calendar)
    priority = np.array([kind.priority for kind in settings.demand.classes.values()])[consumers.class_index]
    figures = np.c_[model.choices.present, model.uses()[: len(STAGE_LIMITS) * count].T]
    run, networks = _network_prices(model, figures, priority)
    group, kits = _kit_prices(model, figures)
    last = count - 1
    line, kit = networks[last, last][run], kits[last, count][group]
    capex = np.fmin(line[:, count], kit[:, count])
    is_owed, rows = _owed(master, capex), np.flatnonzero(np.isfinite(capex))
    offered = [_pattern(networks)[run], _pattern(kits)[group], line[:, -1] > 0]
    prices = np.c_[line[:, 0], line[:, count], kits[0, 1][group, 1], kit[:, 0], kit[:, count]]
    for tries in range(_MOST_TRIES):
        bands = np.floor(np.log(np.maximum(np.nan_to_num(prices), 1e-9)) / np.log(_ALIKE) / 2**tries)
        keys = pd.DataFrame(np.c_[priority, is_owed, *offered, bands][rows])
        block = keys.groupby(list(keys.columns)).ngroup().to_numpy(np.int64)
        ways = _ways(_summed(networks, run[rows], block), _summed(kits, group[rows], block), count)
        if len(ways) <= _MOST_WAYS:
            break
    example, sizes = rows[np.unique(block, return_index=True)[1]], np.bincount(block).astype(float)
    blocks = Blocks(sizes, sizes, priority[example], np.full(len(sizes), -1), is_owed[example])
    return Claim(len(consumers), int(consumers.existing.sum()), float(found.result.capex), blocks, ways)


def _by_owner(model: Model, figures: Floats, kind: int, first: int, stop: int, count: int) -> Floats:
    choices, table = model.choices, np.full((count, figures.shape[1]), np.nan)
    rows = (choices.kind == kind) & (choices.first == first) & (choices.stop == stop)
    table[choices.owner[rows]] = figures[rows]
    return table


def _network_prices(model: Model, figures: Floats, priority: Ints) -> tuple[Ints, Prices]:
    """Each consumer's run: the links and parts that are best built together. And the runs' prices."""
    master, parts, count = model.master, model.master.parts, len(model.master.calendar)
    n_links = len(parts.link_row)

    def of_jobs(first: int, stop: int) -> Floats:
        links = _by_owner(model, figures, LINK, stop, count, n_links)
        return np.vstack([np.nan_to_num(links), _by_owner(model, figures, PART, first, stop, len(parts))])

    parent = np.r_[parts.link_parent, np.where(parts.follows < 0, parts.link, n_links + parts.follows)]
    turns = [aim.who for aim in master.aims if not aim.rank and aim.count == aim.who.sum()]
    turns += [priority == level for level in np.unique(priority)[::-1]]
    gains = (np.r_[np.zeros(n_links), master.by_part(who)] for who in turns)
    _, turn, price = order_by_merit(parent, np.nan_to_num(of_jobs(count - 1, count - 1)[:, count]), gains)
    run = np.unique(np.c_[turn, price], axis=0, return_inverse=True)[1].ravel()
    members = np.bincount(run[n_links:], master.by_part(np.ones(len(priority))), run.max(initial=-1) + 1)
    prices = {}
    for first, stop in combinations_with_replacement(range(count + 1), 2):
        if first < count:
            sums = np.zeros((len(members), figures.shape[1]))
            np.add.at(sums, run, of_jobs(first, stop))
            prices[first, stop] = _with_none(sums / np.maximum(members, 1)[:, None])
    return np.append(run[n_links:], -1)[parts.of_consumer], prices


def _kit_prices(model: Model, figures: Floats) -> tuple[Ints, Prices]:
    groups, group = model.groups, np.full(len(model.master.parts.of_consumer), -1)
    group[groups.members] = np.repeat(np.arange(len(groups.count)), groups.count)
    return group, {
        (first, stop): _with_none(_by_owner(model, figures, KIT, first, stop, len(groups.count)))
        for first, stop in combinations(range(len(model.master.calendar) + 1), 2)
    }


def _with_none(table: Floats) -> Floats:
    return np.vstack([table, np.full(table.shape[1], np.nan)])


def _pattern(prices: Prices) -> Ints:
    """Alike for owners who are offered the same choices."""
    is_lacking = np.column_stack([np.isnan(table[:, 0]) for table in prices.values()])
    return np.unique(is_lacking, axis=0, return_inverse=True)[1].ravel()


def _owed(master: Master, capex: Floats) -> Bools:
    """The promised, and the cheapest who make up each floor."""
    is_owed = np.zeros(len(capex), bool)
    for aim in master.aims:
        if not aim.rank:
            rows = np.flatnonzero(aim.who)
            is_owed[rows[np.lexsort((capex[rows], ~is_owed[rows]))[: aim.count]]] = True
    return is_owed


def _summed(prices: Prices, owner: Ints, block: Ints) -> Prices:
    """Over the consumers of each block."""
    shape = int(block.max(initial=-1)) + 1, len(next(iter(prices.values())))
    counts = sparse.csr_array((np.ones(len(owner)), (block, owner % shape[1])), shape=shape)
    return {key: counts @ table for key, table in prices.items()}


def _ways(networks: Prices, kits: Prices, count: int) -> Ways:
    found = []
    for first, table in _courses(networks, kits, count):
        rows = np.flatnonzero(np.isfinite(table[:, 0]))
        found.append(Ways(rows, np.full(len(rows), first), table[rows, 0], table[rows, 1:]))
    return Ways.join(found)


def _courses(networks: Prices, kits: Prices, count: int) -> Iterator[tuple[int, Floats]]:
    """A network alone, or kits and then the design's own supply or nothing more. Each with its first
    stage."""
    for (first, _), table in networks.items():
        yield first, table
    for (first, stop), kit in kits.items():
        then = networks.get((stop, stop), 0.0)
        yield first, kit + then
        if stop > first + 1:  # a kit for each stage in turn, where that takes less to begin with
            in_turn = sum((kits[stage, stage + 1] for stage in range(first, stop)), 0 * kit)
            in_turn[~(in_turn[:, 1 + first] < kit[:, 1 + first] * (1 - 1e-6))] = np.nan
            yield first, in_turn + then
