"""The search for a timing: the model proposes one, plants get their steps, and the evaluator prices it.

Where the model's estimates missed, the miss is added to them and the model is solved again.
"""

from dataclasses import dataclass, replace

import numpy as np

from regionplan.arrays import Floats, Ints
from regionplan.evaluate.flows import work_out_flows
from regionplan.evaluate.years.account import StagedAccount, account_for
from regionplan.evaluate.years.designs import design_at
from regionplan.evaluate.years.ledger import INVESTMENT, PRESENT
from regionplan.model.design import Design
from regionplan.model.programme import PlantSteps, Timing
from regionplan.planning.years.aims import shortfalls
from regionplan.planning.years.master import Master
from regionplan.planning.years.model import Model
from regionplan.planning.years.networks import KIT, LINK, PART, site_at
from regionplan.planning.years.plants import PlantTask, plant_steps
from regionplan.tasks import Mapper, run_here

# Rounds that may go to finding a better timing. Any further ones only make room until one fits.
_ROUNDS = {"quick": 3, "standard": 5, "thorough": 12}
_MOST_ROUNDS = 40
# Estimates that miss by less than this share are not worth another round.
_CLOSE = 1e-3
# A small model takes a plant to cost this share less until it is priced, so that near rivals get tried.
_HOPE = 0.04


@dataclass(frozen=True, eq=False)
class Best:
    account: StagedAccount
    taken: Floats
    gap: float
    rounds: int


def limits_of(master: Master) -> Floats:
    """In the order of `Model.uses`."""
    stages = master.calendar.stages
    given = [
        *stages.each("budget"),
        *stages.each("max_connections"),
        *stages.each("max_grid_kw"),
        *[master.budget.total] * 2,
    ]
    return np.array([np.inf if limit is None else limit for limit in given], float)


def uses_of(account: StagedAccount) -> Floats:
    return np.r_[
        account.capex, account.connections, account.grid_kw, account.capex.sum(), account.results[-1].capex
    ]


class Search:
    """Keeps the model with its corrections, and the steps of the plants that were tried."""

    def __init__(self, master: Master, effort: str, mapper: Mapper = run_here) -> None:
        self.master, self.model, self.mapper, self.rounds = (
            master,
            Model(master, effort),
            mapper,
            _ROUNDS[effort],
        )
        self._steps: dict[tuple, PlantSteps | None] = {}
        if self.model.is_small:
            choices = self.model.choices
            choices.present[:] -= _HOPE * choices.plant_present
            choices.plant_present[:] *= 1 - _HOPE

    def run(self) -> Best:
        """The timing that meets the aims best within the limits, at the least present cost found."""
        master, model, limits = self.master, self.model, limits_of(self.master)
        missed, margin = np.zeros((2, len(limits)))
        best: tuple[tuple[float, ...], Best] | None = None
        tried: set[bytes] = set()
        for done in range(1, _MOST_ROUNDS + 1):
            solution = model.solve(limits - missed - margin)
            taken = solution.taken
            if best and taken.tobytes() in tried:
                break
            tried.add(taken.tobytes())
            if (account := self.price(self._timing(taken))) is None:
                continue
            if len(waiting := self._unbalancing(taken, account)):
                model.tie(waiting)
                continue
            used, expected = uses_of(account), model.uses() @ taken + missed
            over = np.where(used > limits * (1 + 1e-9), used - limits, 0.0)
            if not over.any():
                faults = sum(len(result.violations) for result in account.results)
                merit = faults, *shortfalls(master.aims, account.is_served), account.present_cost
                if best is None or merit < best[0]:
                    best = merit, Best(account, taken, solution.gap, done)
            moved = self._correct_plants(taken, account)
            is_close = (np.abs(used - expected) + margin <= _CLOSE * limits).all()
            if best and (
                done >= self.rounds
                or (is_close and not over.any() and moved <= _CLOSE * account.present_cost)
            ):
                break
            missed = used - model.uses() @ taken
            # A limit that is overrun gets a margin, which doubles while that goes on.
            margin = np.where(over > 0, np.maximum(2 * margin, np.minimum(over, _CLOSE * used)), margin / 2)
            if done >= self.rounds:
                margin += over
        if best is None:
            raise RuntimeError("No timing kept the stages' limits, which is a fault in regionplan.")
        return replace(best[1], rounds=done)

    def price(self, timing: Timing, design: Design | None = None) -> StagedAccount | None:
        """With its plants sized. None if one cannot be, and its zone is then offered none.

        `design` takes the place of the master's.
        """
        master, design = self.master, design or self.master.design
        steps = self._with_steps(design, timing)
        if lacking := [node_id for node_id, each in steps.items() if each is None]:
            choices, node_id = self.model.choices, master.design.nodes.node_id[master.parts.link_row]
            self.model.most[np.isin(np.append(node_id, -1)[choices.plant], lacking)] = 0
            return None
        timing = replace(timing, plants={node_id: each for node_id, each in steps.items() if each})
        return account_for(design, timing, master.calendar, master.periods)

    def _unbalancing(self, taken: Floats, account: StagedAccount) -> Ints:
        """The next part of each zone that breaks a limit while only some of it is connected. Fewer consumers
        can be worse balanced over the phases than all."""
        master, parts, chosen = self.master, self.master.parts, self.model.choices[taken > 0]
        connected, built = np.full(len(parts) + 1, len(master.calendar)), chosen[chosen.kind == PART]
        connected[built.owner] = built.first
        root_id, is_found = (
            master.design.nodes.node_id[parts.link_row[parts.link]],
            np.zeros(len(parts), bool),
        )
        for stage, (design, result) in enumerate(zip(account.designs, account.results, strict=True)):
            at_fault = np.isin(design.nodes.node_id, result.violations.node_id)
            is_next = (connected[:-1] > stage) & (connected[parts.follows] <= stage)
            is_found |= is_next & np.isin(root_id, design.nodes.node_id[result.flows.lv_root[at_fault]])
        return np.flatnonzero(is_found)

    def _timing(self, taken: Floats) -> Timing:
        """Its plants are only those that stand in for MV, and have no equipment yet."""
        master, parts, count = self.master, self.master.parts, len(self.master.calendar)
        chosen, numbers = self.model.choices[taken > 0], taken[taken > 0].astype(np.int64)
        built, connected = chosen[chosen.kind == PART], np.full(len(parts) + 1, count)
        connected[built.owner] = built.first
        alone = built[(built.first < built.stop) & (parts.follows[built.owner] < 0)]
        links = parts.link[alone.owner]
        node_ids = master.design.nodes.node_id[parts.link_row[links]].tolist()
        return Timing(
            connected[parts.of_consumer],
            self.model.groups.hand_out(chosen[chosen.kind == KIT], numbers[chosen.kind == KIT]),
            dict(zip(node_ids, alone.stop.tolist(), strict=True)),
            {
                n: PlantSteps(site_at(master, k), (None,) * count)
                for n, k in zip(node_ids, links, strict=True)
            },
        )

    def _with_steps(self, whole: Design, timing: Timing) -> dict[int, PlantSteps | None]:
        """By `node_id`, the steps of every plant that this timing runs."""
        master, tasks = self.master, dict[int, PlantTask]()
        for stage, period in enumerate(master.periods):
            design = design_at(whole, timing, stage, period)
            loads, nodes = work_out_flows(design, period.consumers, period.basis).loads, design.nodes
            for row in np.flatnonzero(nodes.kind == "plant").tolist():
                node_id, source = int(nodes.node_id[row]), design.sources[nodes.system[row]]
                basis = master.periods[-1].basis
                task = tasks.get(node_id) or PlantTask(
                    master.calendar, basis, source.site, stage, (), source.equipment
                )
                tasks[node_id] = replace(task, loads=(*task.loads, loads[nodes.system[row]]))
        keys = {
            node_id: (node_id, task.first, *(float(f"{load.design_kw:.9g}") for load in task.loads))
            for node_id, task in tasks.items()
        }
        new = [node_id for node_id, key in keys.items() if key not in self._steps]
        found = self.mapper(plant_steps, [tasks[node_id] for node_id in new])
        self._steps.update({keys[node_id]: steps for node_id, steps in zip(new, found, strict=True)})
        return {node_id: self._steps[key] for node_id, key in keys.items()}

    def _correct_plants(self, taken: Floats, account: StagedAccount) -> float:
        """Put each plant's miss on the choice that builds it. Returns the sum of the misses in present
        cost."""
        master, choices, moved = self.master, self.model.choices, 0.0
        node_id, starts = master.design.nodes.node_id[master.parts.link_row], master.calendar.starts[:-1]
        columns = np.flatnonzero((taken > 0) & (choices.plant >= 0))
        # The plant's own link comes first or, where it stands in for MV, its zone's first part.
        is_other = (choices.kind[columns] == LINK) & (choices.owner[columns] != choices.plant[columns])
        columns = columns[
            np.lexsort((choices.owner[columns], choices.kind[columns], is_other, choices.plant[columns]))
        ]
        links, firsts = np.unique(choices.plant[columns], return_index=True)
        for link, own in zip(links.tolist(), np.split(columns, firsts[1:]), strict=False):
            flows = account.ledger.total(account.plant_keys.get(int(node_id[link]), ()))
            present = flows[PRESENT].sum() - choices.plant_present[own].sum()
            capex = flows[INVESTMENT, starts] - choices.plant_capex[own].sum(axis=0)
            for table, miss in (
                (choices.present, present),
                (choices.plant_present, present),
                (choices.capex, capex),
                (choices.plant_capex, capex),
            ):
                table[own[0]] += miss
            moved += abs(present)
        return moved
