"""Buildings that are given twice: in one file, in overlapping tiles, or by two sources."""

import numpy as np
import pandas as pd
import shapely

from regionplan.arrays import Bools, Floats, Ints
from regionplan.inputs.findings import Findings, counted, tallied
from regionplan.inputs.geography import Shapes

_SAME_PLACE_M = 0.05
_ROOF_REACH_M = 30
_GPS_ERROR_M = 10
_MOST_CLOSE_SHARE = 0.2


def find_repeats(
    xy: Floats,
    wkb: Shapes,
    kind: Ints,
    own_id: Ints,
    is_described: Bools,
    file: Ints,
    findings: Findings,
    counts: Bools | None = None,
) -> Bools:
    """The buildings to leave out so that each counts once. `wkb` is None for a point.

    Points in one place both stay if their `kind` differs or, within a file, their `own_id`.
    Of two in one place, or two overlapping roofs of different files, the earlier stays. Points under a roof
    of another file replace it, as a survey knows better, unless there is just one and it tells nothing.
    Messages are of the buildings that `counts` marks, or else of all.
    """
    from scipy.spatial import KDTree

    is_area, counts = pd.notna(wkb), np.ones(len(xy), dtype=bool) if counts is None else counts
    # A third axis keeps points apart from outlines, and from points of another kind.
    places = np.column_stack([xy, np.where(is_area, -1, kind)])
    spots = pd.DataFrame(places).assign(file=file)
    spot = spots.groupby(list(spots.columns), sort=False).ngroup().to_numpy()
    repeat = (
        pd.DataFrame({"spot": spot, "id": np.where(is_area, -1, own_id)}).duplicated().to_numpy(copy=True)
    )
    stacked = int((repeat & ~is_area & counts).sum())
    _, first = np.unique(spot, return_index=True)
    tree = KDTree(places[first], balanced_tree=False, compact_nodes=False)
    earlier, later = first[tree.query_pairs(_SAME_PLACE_M, output_type="ndarray")].T
    # Two files may round one place differently, but points a centimetre apart in one are a building's meters.
    repeat |= np.isin(spot, spot[later[is_area[later] | (file[earlier] != file[later])]])
    if file.max() == file.min():
        _doubt(findings, stacked=stacked, close=0, count=int((~repeat & counts).sum()))
        return repeat

    # Only roofs with a near neighbour from another file need their outlines built.
    rest = np.flatnonzero(~repeat)
    mixed = rest[_near_another_file(xy[rest], file[rest], _ROOF_REACH_M)]
    roofs = mixed[is_area[mixed]]
    found = shapely.STRtree(shapely.from_wkb(wkb[roofs])).query(shapely.points(xy[mixed]), predicate="within")
    inside, roof = mixed[found[0]], roofs[found[1]]
    is_foreign = file[inside] != file[roof]
    repeat[np.maximum(inside, roof)[is_foreign & is_area[inside]]] = True
    is_point = is_foreign & ~is_area[inside] & ~repeat[roof]
    point, roof = inside[is_point], roof[is_point]
    replaces = is_described[point] | (np.bincount(roof, minlength=len(xy))[roof] > 1)
    repeat[np.where(replaces, roof, point)] = True

    left = mixed[~repeat[mixed]]
    close = int((_near_another_file(xy[left], file[left], _GPS_ERROR_M) & counts[left]).sum())
    _doubt(findings, stacked=stacked, close=close, count=int((~repeat & counts).sum()))
    return repeat


@tallied
def _doubt(findings: Findings, *, stacked: int, close: int, count: int) -> None:
    if stacked:
        findings.warnings.append(
            f"Taken for repeats: {counted(stacked, 'point')} at the very coordinates of another in the same "
            "file. For separate customers, set buildings.id_column or buildings.keep_repeats = true."
        )
    if close > max(10, _MOST_CLOSE_SHARE * count):
        findings.warnings.append(
            f"{close:,} buildings are within {_GPS_ERROR_M} m of one from another file. If the files show "
            "the same buildings, these count twice: give one source for each area."
        )


def _near_another_file(xy: Floats, file: Ints, reach_m: float) -> Bools:
    """Both buildings of each pair, from two files, in which one is among the other's nearest three."""
    from scipy.spatial import KDTree

    is_near = np.zeros(len(xy), dtype=bool)
    if len(xy):
        _, near = KDTree(xy, balanced_tree=False).query(xy, k=4, distance_upper_bound=reach_m)
        first, slot = np.nonzero((near < len(xy)) & (file[near % len(xy)] != file[:, None]))
        is_near[first] = is_near[near[first, slot]] = True
    return is_near
