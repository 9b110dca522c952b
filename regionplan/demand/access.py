"""Which consumers have power already."""

import numpy as np
import shapely

from regionplan.arrays import Bools, Floats, Ints
from regionplan.demand.connections import Connections, place_order
from regionplan.inputs.findings import Findings, counted, some, tallied
from regionplan.inputs.region import Region

_RATE = "demand.district_access_column"
_GRID_STEP_M = 50.0
_FAR_KM = 2.0


def who_has_power(region: Region, connections: Connections, findings: Findings) -> Bools:
    """Those with a building that is known to have power, and then the likeliest, up to the share given.

    In a district with an access rate that share is the rate. Elsewhere it is the mean of the chances.
    """
    buildings, districts = region.buildings, region.district_data
    known = connections.summed(buildings.existing) > 0
    chance = connections.of_largest(buildings, buildings.estimate("access"))
    # The last group is of those who have a chance and no district's rate.
    rates, xy = districts.figures.get(_RATE, np.empty(0)), buildings.xy[connections.main]
    group = np.where(np.isnan(chance), -1, len(rates))
    if len(rates):
        district = districts.locate(xy)
        group = np.where(np.isnan(np.append(rates, np.nan)[district]), group, district)
    rows = np.flatnonzero(group >= 0)
    n_groups, by_rate = len(rates) + 1, group[rows] < len(rates)
    share = np.where(by_rate, np.append(rates, np.nan)[group[rows]], chance[rows])
    wanted = np.floor(np.bincount(group[rows], share, n_groups) + 0.5 + 1e-9)
    existing = known.copy()
    if len(rows):
        order = _likeliest_first(region, connections.main[rows], group[rows], known[rows], chance[rows])
        ranked = rows[order]
        rank = np.arange(len(rows)) - np.searchsorted(group[ranked], group[ranked])
        existing[ranked[rank < wanted[group[ranked]]]] = True

    for key, members in ((_RATE, rows[by_rate]), ("buildings.access_column", rows[~by_rate])):
        _say_share(findings, key, n_existing=int(existing[members].sum()), count=len(members))
    guessed = xy[existing & ~known]
    far = int((_grid_distance_m(region, guessed) > _FAR_KM * 1000).sum()) if len(guessed) else 0
    _doubt_guesses(findings, count=len(guessed), far=far)
    if region.settings.demand.district_access_column:
        over = np.flatnonzero(np.bincount(group[rows], known[rows], n_groups)[:-1] > wanted[:-1])
        labels = [*map(districts.label, over[:6].tolist())]
        _doubt_rates(findings, unrated=len(xy) - int(by_rate.sum()), count=len(xy), over=labels)
    return existing


@tallied
def _say_share(findings: Findings, key: str, *, n_existing: int, count: int) -> None:
    if count:
        findings.notes.append(
            f"By {key}, {n_existing:,} of {counted(count, 'consumer')} have power "
            f"({n_existing / count:.1%}), the likeliest first."
        )


@tallied
def _doubt_guesses(findings: Findings, *, count: int, far: int) -> None:
    remote = f" Of them, {far:,} are over {_FAR_KM:g} km from the grid, so look at the map." * bool(far)
    findings.warnings += [
        f"On an estimate alone, {counted(count, 'consumer')} count as having power and are left out. Their "
        f"number follows the share given; which they are is a guess.{remote}"
    ] * bool(count)


@tallied
def _doubt_rates(findings: Findings, *, unrated: int, count: int, over: list[str]) -> None:
    if unrated:
        findings.warnings.append(
            f"{_RATE} gives no rate for {unrated:,} of {counted(count, 'consumer')}: they are in no "
            "district, or in one with a blank."
        )
    if over:
        findings.warnings.append(
            f"More consumers are known to have power than {_RATE} allows, and they keep it: {some(over, 5)}."
        )


def _likeliest_first(region: Region, main: Ints, group: Ints, known: Bools, chance: Floats) -> Ints:
    """In each group: the known, then by chance, by nearness to the grid and by the size of the roof."""
    xy, area_m2 = region.buildings.xy[main], np.nan_to_num(region.buildings.area_m2[main]).round(3)
    by_chance = -np.nan_to_num(chance).round(9)
    return np.lexsort((place_order(xy), -area_m2, _grid_distance_m(region, xy), by_chance, ~known, group))


def _grid_distance_m(region: Region, xy: Floats) -> Floats:
    from scipy.spatial import KDTree

    if region.grid.empty:
        return np.zeros(len(xy))
    along = shapely.get_coordinates(shapely.segmentize(region.grid.geometry.to_numpy(), _GRID_STEP_M))
    return KDTree(along, balanced_tree=False, compact_nodes=False).query(xy)[0].round(2)
