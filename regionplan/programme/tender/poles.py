"""The pole schedule: every new pole, numbered in the order in which a surveyor would walk the lines."""

import numpy as np
import pandas as pd
import pyproj
import shapely
from scipy.sparse import csr_array
from scipy.sparse.csgraph import depth_first_order
from scipy.spatial import KDTree

from regionplan.arrays import Floats, Ints
from regionplan.model.plan import Plan
from regionplan.model.saved.checksums import numbers, refuse_if_edited, texts
from regionplan.model.tables import with_types
from regionplan.programme.tender.columns import POLES
from regionplan.programme.tender.lots import assign_lots
from regionplan.programme.tender.names import name_systems

_APART_M = 1e7  # as a third coordinate, this keeps systems from each other's poles


def pole_schedule(plan: Plan) -> pd.DataFrame:
    """A row for each new pole, LV or MV, as many as the bill of quantities has.

    Args:
        plan: From `plan_region`, `reprice_plan` or `load_plan`. Reprice one of format 1 first, for its MV
            poles and pole types.

    Returns:
        Each `pole` with its place in WGS 84 degrees and in the plan's CRS, its type, stays and drops, and the
        spans that feed it, in metres. They follow each line out from the source, one branch at a time.

    Example:
        >>> regionplan.pole_schedule(plan)[["pole", "equipment", "lv_from"]].values[:2].tolist()
        [['1-1', 'Plant', ''], ['1-2', '', '1-1']]
    """
    refuse_if_edited(plan)
    return schedule_poles(plan, name_systems(plan), assign_lots(plan)).reset_index(drop=True)


def schedule_poles(plan: Plan, names: pd.Series, lots: pd.Series) -> pd.DataFrame:
    """Indexed by the position of each in `plan.mv_poles`, and past those for an LV pole."""
    mv, nodes, lines = plan.mv_poles, plan.nodes, plan.lines
    own = nodes[_has_lv_pole(plan) & ~nodes["node_id"].isin(mv["shared_node"].dropna()).to_numpy()]
    n_mv, n = len(mv), len(mv) + len(own)
    node_id = np.r_[numbers(mv["shared_node"]), numbers(own["node_id"])]
    system_id = np.r_[numbers(mv["system_id"]), numbers(own["system_id"])].astype(np.int64)
    xy = shapely.get_coordinates(np.r_[mv.geometry.to_numpy(), own.geometry.to_numpy()])
    node, line = _rows(nodes["node_id"], node_id), _rows(lines["to_node"], node_id)

    def of_node(values: np.ndarray, blank: object) -> np.ndarray:
        return np.append(values, [blank])[node]

    lv_line = np.where(np.append(texts(lines["level"]), "")[line] == "lv", line, -1)
    lv_from = _rows(pd.Series(node_id), np.append(numbers(lines["from_node"]), np.nan)[lv_line])
    mv_line, mv_from = np.full((2, n), -1)
    mv_line[:n_mv] = _rows(lines["to_node"], numbers(mv["to_node"]))
    places = np.c_[xy, system_id * _APART_M]
    mv_from[:n_mv] = _poles_before(places[:n_mv], mv_line[:n_mv], lines.geometry.to_numpy())
    # An LV network is walked from the MV pole at which its transformer stands.
    before = np.r_[mv_from[:n_mv], lv_from[n_mv:]]
    at_transformer = np.flatnonzero((np.arange(n) >= n_mv) & (line >= 0) & (lv_line < 0))
    if n_mv:
        before[at_transformer] = KDTree(places[:n_mv]).query(places[at_transformer])[1]
    order = _walk(before)
    order = order[np.argsort(system_id[order], kind="stable")]
    number = np.empty(n, np.int64)
    number[order] = np.arange(n) - np.searchsorted(system_id[order], system_id[order]) + 1
    label = np.array([*map("{}-{}".format, system_id.tolist(), number.tolist()), ""], object)

    conductors, drops = np.append(texts(lines["conductor"]), ""), lines["from_node"][lines["level"] == "drop"]
    lon, lat = pyproj.Transformer.from_crs(nodes.crs, 4326, always_xy=True).transform(*xy.T)
    columns = {
        "pole": label[:n],
        "system_id": system_id,
        "name": names.reindex(system_id).to_numpy(),
        "lot": lots.reindex(system_id).to_numpy(),
        "level": np.select([np.arange(n) >= n_mv, node >= 0], ["lv", "mv+lv"], "mv"),
        "pole_type": np.r_[texts(mv["pole_type"]), texts(own["pole_type"])],
        "stays": np.r_[numbers(mv["stays"]), np.zeros(len(own))] + of_node(numbers(nodes["stays"]), 0),
        "equipment": of_node(_equipment(nodes), ""),
        "lon": np.round(lon, 7),
        "lat": np.round(lat, 7),
        "x_m": xy[:, 0].round(2),
        "y_m": xy[:, 1].round(2),
        "mv_from": label[mv_from],
        "mv_span_m": np.where(mv_from >= 0, np.hypot(*(xy - xy[mv_from]).T), np.nan).round(1),
        "mv_conductor": conductors[mv_line],
        "lv_from": label[lv_from],
        "lv_span_m": np.append(numbers(lines["length_m"]), np.nan)[lv_line].round(1),
        "lv_conductor": conductors[lv_line],
        "n_drops": np.bincount(_rows(pd.Series(node_id), numbers(drops)) + 1, minlength=n + 1)[1:],
        "node_id": node_id,
    }
    return with_types(pd.DataFrame(columns), {name: dtype for name, (dtype, _) in POLES.items()}).iloc[order]


def _has_lv_pole(plan: Plan) -> np.ndarray:
    """A plant or a transformer has one for its LV to start from. A replaced transformer's is there
    already."""
    nodes, lines = plan.nodes, plan.lines
    feeds_lv = nodes["node_id"].isin(lines["from_node"][lines["level"] != "mv"])
    is_new = (nodes["status"] == "new") & ~nodes["kind"].str.startswith("existing")
    return np.asarray(is_new & ((nodes["kind"] == "pole") | feeds_lv), bool)


def _equipment(nodes: pd.DataFrame) -> np.ndarray:
    names, is_plant = texts(nodes["transformer"]), texts(nodes["kind"]) == "plant"
    return np.select(
        [is_plant & (names != ""), is_plant, names != ""],
        ["Plant and transformer " + names, np.array("Plant", object), "Transformer " + names],
        "",
    )


def _rows(ids: pd.Series, wanted: Floats) -> Ints:
    """Where each of `wanted` is among `ids`, or -1. Both may have gaps."""
    values = numbers(ids)
    known = np.flatnonzero(~np.isnan(values))
    return np.append(known, -1)[pd.Index(values[known]).get_indexer(pd.Index(wanted))]


def _poles_before(places: Floats, line: Ints, shapes: np.ndarray) -> Ints:
    """For each MV pole, the one before it on its line, or that at the line's start; -1 for a system's
    first."""
    if not len(line):
        return line
    along_m = shapely.line_locate_point(shapes[line], shapely.points(places[:, :2]))
    order = np.lexsort((along_m, line))
    before = np.empty(len(line), np.int64)
    before[order] = np.roll(order, 1)
    first = order[np.r_[True, np.diff(line[order]) != 0]]
    starts = shapely.get_coordinates(shapely.get_point(shapes[line[first]], 0))
    before[first] = KDTree(places).query(np.c_[starts, places[first, 2]])[1]
    return np.where(before == np.arange(len(line)), -1, before)


def _walk(before: Ints) -> Ints:
    """Depth first, from the poles that have none before them."""
    n = len(before)
    edges = np.where(before < 0, n, before), np.arange(n)
    order = depth_first_order(csr_array((np.ones(n), edges), (n + 1, n + 1)), n, return_predecessors=False)[
        1:
    ]
    return np.r_[order, np.setdiff1d(np.arange(n), order)].astype(np.int64)
