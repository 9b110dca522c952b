"""The master problem: choose the genset and the turbines, with a direct search below for the rest."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from regionplan.arrays import Floats
from regionplan.generation.catalogue import SLACK, Offer, units_to_cover
from regionplan.generation.pricing import BATTERY, GENSET, PV, WIND, Pricer, Task
from regionplan.generation.search import Space, Walkers, direct_search, trisect

# First tries, as (generation, storage) over `Pricer.scale`: from diesel alone, through fuel savers and solar
# plants, to a plant so large that a limit which it breaks is out of reach.
_SEEDS = np.array(
    [
        *[(0, 0), (0.35, 0), (0.4, 0.08), (0.8, 0.04), (0.8, 0.15), (0.7, 0.3), (1.1, 0.45)],
        *[(1.1, 0.65), (1.5, 0.9), (2, 1.2), (3, 1.8), (8, 4), (60, 20)],
    ]
)
# Cost has separate basins for a battery that trims peaks, covers an evening, or lasts the night. These are
# the days of storage that part them.
_STORAGE_BASINS = (0.2, 0.55)
# Times the PV and the battery of a design that is thought to be nearly right.
_NEAR = np.array([(pv, battery, 0, 0) for pv in (0.92, 1, 1.1) for battery in (0.92, 1, 1.1)])
_WIND_SHARES = (0.35, 0.8)  # of a seed's generation
_FIRST_STEP, _COARSE_STEP, _FINE_STEP = 0.3, 0.07, 0.008
_CLOSE = 1.02  # after a coarse search, a candidate this much dearer than the best may still win
_FAR = 1.08  # a seed this much dearer than another with the same genset is not followed
_MOST_BANKS = 12
_SLIGHT = 0.05  # a genset below this share of the peak acts much as none
_AHEAD = 0.01  # the share of a turbine's energy that may come in hours when it beats one that outdoes it

WIND_WORTH = 2.5
"""A kWh of wind is taken to save at most this many times the mean cost of one without wind, site aside."""


@dataclass(frozen=True)
class Found:
    """The designs found with one kind of each unit."""

    pricer: Pricer
    walkers: Walkers


def genset_sizes(task: Task) -> Floats:
    """Zero, and the gensets to try up to the smallest that carries the peak alone."""
    on_sale = [offer.size for offer in task.catalogue.gensets]
    if not on_sale or task.settings.generation.min_renewable_share == 1:
        return np.zeros(1)
    if not task.whole:
        return np.unique(
            [0, *np.maximum(on_sale[0], task.peak_kw * np.array([0.06, 0.15, 0.3, 0.5, 0.75, 1]))]
        )
    offers = task.catalogue.all_gensets
    sizes = np.array(sorted({0.0}.union(*(_banks(offer, offers, task.peak_kw) for offer in offers))))
    # An overpriced genset must not stand in for the first good one that carries the peak.
    largest_bank_kw = units_to_cover(task.peak_kw, on_sale[-1]) * on_sale[-1]
    enough_kw = next((kw for kw in on_sale if kw >= task.peak_kw), largest_bank_kw)
    return sizes[sizes <= enough_kw * (1 + SLACK)]


def _banks(offer: Offer, offers: Sequence[Offer], peak_kw: float) -> set[float]:
    """The ratings of one kind in parallel: up to the peak, or to a larger kind that is cheaper per kW."""
    size, per_kw = offer.size, offer.annual_cost / offer.size
    better_kw = [
        other.size for other in offers if other.size > size and other.annual_cost / other.size < per_kw
    ]
    most = units_to_cover(peak_kw, size)
    if better_kw:
        most = min(most, units_to_cover(min(better_kw), size) - 1)
    step = max(most - 1, 0) / (_MOST_BANKS - 1)
    return {round(1 + k * step) * size for k in range(_MOST_BANKS)}


class Master:
    """The search for one load, with one kind of panel and battery.

    The part without wind is done once, however many winds are asked about.
    """

    def __init__(self, solar: Pricer) -> None:
        self.solar, self._gensets = solar, genset_sizes(solar.task)
        self._calm = _search_from(solar, _space(solar), _seeds(solar), self._gensets, _FIRST_STEP, np.inf)

    def designs(self, turbines: Sequence[Pricer]) -> list[Found]:
        """The best designs without wind and with each kind of turbine, but for those well behind."""
        lowest, windy = self._calm.lowest, []
        scouted: list[Found] = []
        for pricer in sorted(turbines, key=lambda pricer: -_wind_per_cost(pricer).sum()):
            better = next((found for found in scouted[::-1] if _outdoes(found.pricer, pricer)), None)
            if not _may_pay(pricer, self._calm.lowest) or (better and not _leaves_room(better, lowest)):
                continue
            scouts = self._scout(pricer, better, lowest)
            scouted.append(scouts)
            if scouts.walkers.lowest < lowest * _CLOSE:
                windy.append(Found(pricer, _settle_turbines(scouts, self._gensets, lowest)))
                lowest = min(lowest, windy[-1].walkers.lowest)
        found = [_refine(each, lowest) for each in windy if each.walkers.lowest < lowest * _CLOSE]
        return [self._refined_calm, *found] if self._calm.lowest < lowest * _CLOSE else found

    @cached_property
    def _refined_calm(self) -> Found:
        return _refine(Found(self.solar, self._calm), self._calm.lowest)

    def _scout(self, pricer: Pricer, better: Found | None, rival: float) -> Found:
        """Designs with any amount of this turbine's wind, without those that come to want none."""
        space = replace(_space(pricer, wind_moves=True), least=np.zeros(4))
        space.unit[WIND] = 0
        seeds, gensets = _seeds(pricer), self._scouts_gensets()
        if better:  # the same energy from this turbine, and spares that surely keep the limits
            near = _unlike(better) * [1, 1, pricer.scale[WIND] / better.pricer.scale[WIND], 1]
            seeds = np.vstack([near, 1.15 * near, seeds[-3:]])
            gensets = np.unique(better.walkers.points[:, GENSET])
        walkers = _search_from(pricer, space, seeds, gensets, _FIRST_STEP, rival)
        windy = walkers.points[:, WIND] > 0
        kept = Walkers(walkers.points[windy], walkers.costs[windy]).within(_FAR * walkers.lowest)
        return Found(pricer, kept)

    def _scouts_gensets(self) -> Floats:
        """Every genset of a size that matters. An estimate makes do with none, the largest, the best without
        wind, and those that need wind to keep the limits."""
        task, gensets, calm = self.solar.task, self._gensets, self._calm.within(np.inf).points[:, GENSET]
        wanted = gensets >= _SLIGHT * task.peak_kw if task.whole else ~np.isin(gensets, calm)
        return np.unique([0, *calm[:1], *gensets[wanted], gensets[-1]])


def best_near(pricer: Pricer, point: Floats) -> Floats:
    """The cheapest of a few designs round this one, with the gensets on either side. No row if none is
    allowed."""
    gensets = genset_sizes(pricer.task)
    above = int(np.searchsorted(gensets, point[GENSET]))
    gensets = gensets[max(above - 1, 0) : above + 1]
    points = np.tile(_space(pricer).snap(point * _NEAR), (len(gensets), 1))
    points[:, GENSET] = gensets.repeat(len(_NEAR))
    costs, allowed = pricer(points)
    return Walkers(points[allowed], costs[allowed]).within(np.inf, 1).points


def largest_point(pricer: Pricer) -> Floats:
    """The most capable design that the search tries, without a genset."""
    return _space(pricer).snap(_seeds(pricer)[-1])


def enlarge(pricer: Pricer, point: Floats, factor: float) -> Floats:
    """The same design with this many times the PV, battery and wind, as far as the site allows."""
    return _space(pricer).snap(point * [factor, factor, factor, 1])


def _may_pay(pricer: Pricer, rival: float) -> bool:
    """Whether the turbines can make a useful part of the energy, at a price that could compete."""
    turbine, task = _turbine(pricer), pricer.task
    kwh = turbine.size * float(pricer.wind_per_kw.sum())
    budget = rival - pricer.fixed_cost
    return kwh > 0 and turbine.annual_cost < budget * min(1.0, WIND_WORTH * kwh / task.demand_kwh)


def _outdoes(first: Pricer, other: Pricer) -> bool:
    """Whether the first turbine makes as much for the same money in nearly every hour, and can take as much
    money within the limit on numbers."""
    own = _wind_per_cost(other)
    ahead = np.maximum(own - _wind_per_cost(first), 0).sum()
    return ahead <= _AHEAD * own.sum() and _turbine(other).annual_cost <= _turbine(first).annual_cost


def _leaves_room(scouts: Found, rival: float) -> bool:
    """Whether a turbine that this one outdoes may still win, by coming in a handier size."""
    pricer, walkers = scouts.pricer, scouts.walkers
    if pricer.task.whole:
        return walkers.lowest < rival * _CLOSE
    return walkers.lowest < rival and walkers.points[0, WIND] < pricer.unit[WIND]


def _turbine(pricer: Pricer) -> Offer:
    turbine = pricer.offers[WIND]
    assert turbine is not None
    return turbine


def _wind_per_cost(pricer: Pricer) -> Floats:
    turbine = _turbine(pricer)
    return pricer.wind_per_kw * (turbine.size / turbine.annual_cost)


def _space(pricer: Pricer, wind_moves: bool = False) -> Space:
    """The genset is the master's choice and stays still. So do the turbines, unless `wind_moves`."""
    scale = 0.4 * pricer.scale * (pricer.most > 0)
    scale[WIND] *= wind_moves
    least = np.array([0, 0, min(pricer.unit[WIND], pricer.most[WIND]), 0])
    unit = pricer.unit * pricer.task.whole
    return Space(np.append(scale, 0), np.append(unit, 0), least, np.append(pricer.most, np.inf))


def _seeds(pricer: Pricer) -> Floats:
    generation, storage = _SEEDS.T
    zeros = np.zeros(len(_SEEDS))
    shares = _WIND_SHARES if pricer.offers[WIND] else (0.0,)
    seeds = np.vstack([np.array([generation * (1 - s), storage, generation * s, zeros]).T for s in shares])
    seeds[:, :GENSET] *= pricer.scale
    # The largest has at least one of everything, however small the load.
    seeds[-1, :GENSET] = np.maximum(pricer.scale * _SEEDS[-1, [0, 1, 0]], pricer.unit)
    seeds[-1, BATTERY] = max(
        seeds[-1, BATTERY], 1.1 * pricer.task.peak_kw / pricer.task.settings.battery.max_discharge_rate
    )
    return seeds


def _best_seeds(pricer: Pricer, space: Space, seeds: Floats, gensets: Floats) -> Walkers:
    """For each genset, its cheapest allowed seed in each basin that is not far behind its best."""
    seeds = np.array(sorted(set(map(tuple, (space.snap(seeds) * [1, 1, 1, 0]).tolist()))))
    points = np.tile(seeds, (len(gensets), 1, 1))
    points[:, :, GENSET] = gensets[:, None]
    costs, allowed = (a.reshape(points.shape[:2]) for a in pricer(points.reshape(-1, 4)))
    costs = np.where(allowed, costs, np.inf)
    chosen = allowed & (costs <= _FAR * costs.min(axis=1, keepdims=True))
    basin = np.digitize(seeds[:, BATTERY] / pricer.scale[BATTERY], _STORAGE_BASINS)
    basin[seeds[:, PV] + seeds[:, WIND] == 0] = -1  # diesel alone, which needs little or no inverter
    for inside in (basin == each for each in set(basin)):
        chosen[:, inside] &= costs[:, inside] == costs[:, inside].min(axis=1, keepdims=True)
    return Walkers(points[chosen], costs[chosen]).within(np.inf)


def _unlike(found: Found) -> Floats:
    """The designs, cheapest first, without those that are much like a cheaper one but for the genset."""
    points = found.walkers.points
    sizes = np.log(points[:, :GENSET] / found.pricer.scale + 0.1)
    alike = np.abs(sizes[:, None] - sizes).max(axis=2) < 0.15
    return points[~np.tril(alike, -1).any(axis=1)]


def _search_from(
    pricer: Pricer, space: Space, seeds: Floats, gensets: Floats, step: float, rival: float
) -> Walkers:
    walkers = _best_seeds(pricer, space, seeds, gensets)
    return direct_search(pricer, space, walkers, step, _COARSE_STEP, rival=rival)


def _settle_turbines(scouts: Found, gensets: Floats, rival: float) -> Walkers:
    """Try every genset from the scouts' designs, with the whole numbers of this turbine on either side."""
    pricer, seeds = scouts.pricer, _unlike(scouts)
    space, unit_kw = _space(pricer), pricer.unit[WIND]
    seeds = np.vstack([seeds, seeds * [1.25, 1.25, 1, 1], seeds * [2, 2, 1, 1]])
    if not pricer.task.whole:
        return _search_from(pricer, space, seeds, gensets, 2 * _COARSE_STEP, rival)
    walkers = Walkers(np.empty((0, 4)), np.empty(0))
    for rounding in (np.floor, np.ceil):
        whole = seeds.copy()
        whole[:, WIND] = rounding(seeds[:, WIND] / unit_kw) * unit_kw
        walkers += _best_seeds(pricer, space, whole, gensets)
    return direct_search(pricer, space, walkers.within(np.inf), 2 * _COARSE_STEP, _COARSE_STEP, rival=rival)


def _refine(found: Found, rival: float) -> Found:
    close = Found(found.pricer, found.walkers.within(rival * _CLOSE))
    return (_refine_whole if found.pricer.task.whole else _refine_continuous)(close, rival)


def _refine_whole(found: Found, rival: float) -> Found:
    """Finish the search on the lattice of whole units, then look widely round the best."""
    pricer, space = found.pricer, _space(found.pricer)
    walkers = direct_search(pricer, space, found.walkers, _COARSE_STEP / 2, _FINE_STEP, rival=rival)
    best = walkers.within(np.inf, 1)
    if pricer.offers[WIND]:
        best = direct_search(
            pricer, _space(pricer, wind_moves=True), best, 2 * _COARSE_STEP, _COARSE_STEP / 2
        )
    best = direct_search(pricer, space, best, 0.15, _FINE_STEP, radius=3)
    return Found(pricer, best + walkers)


def _refine_continuous(found: Found, rival: float) -> Found:
    """Trisect between the neighbours of the best genset so far, which keeps the search in its basin."""
    pricer, space = found.pricer, _space(found.pricer)
    walkers = found.walkers

    def costs_at(gensets: Sequence[float]) -> list[float]:
        nonlocal walkers
        seeds = walkers.within(np.inf, 2).points
        seeds = np.vstack([seeds, 1.1 * seeds[0], 1.5 * seeds[0]])
        new = _search_from(pricer, space, seeds, np.array(gensets), _COARSE_STEP, walkers.lowest)
        walkers += new
        return [new.costs[new.points[:, GENSET] == kw].min(initial=np.inf) for kw in gensets]

    sizes = genset_sizes(pricer.task)[1:]
    fuelled = walkers.points[walkers.points[:, GENSET] > 0, GENSET]
    if len(fuelled) and len(sizes) > 1:
        at = int(np.searchsorted(sizes, fuelled[0]))
        low, high = sizes[max(at - 1, 0)], sizes[min(at + 1, len(sizes) - 1)]
        trisect(costs_at, float(low), float(high), 0.06 * pricer.task.peak_kw)
    space = _space(pricer, wind_moves=True)
    best = direct_search(pricer, space, walkers.within(np.inf, 2), _COARSE_STEP, 2 * _FINE_STEP)
    return replace(found, walkers=best + walkers)
