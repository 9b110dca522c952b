"""Who is whose neighbour: the Delaunay graph, its spanning tree, and forests grown from seeds."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.sparse import csgraph, csr_array
from scipy.spatial import Delaunay, QhullError

from regionplan.arrays import Floats, Ints
from regionplan.jit import kernel


@dataclass(frozen=True)
class Links:
    """Undirected links between `n` points, shortest first."""

    n: int
    a: Ints
    b: Ints
    length_m: Floats

    def where(self, keep: np.ndarray) -> "Links":
        return Links(self.n, self.a[keep], self.b[keep], self.length_m[keep])

    def among(self, index: Ints) -> "Links":
        """Those between these points, which are numbered afresh."""
        position = np.full(self.n, -1)
        position[index] = np.arange(len(index))
        a, b = position[self.a], position[self.b]
        return Links(len(index), a, b, self.length_m).where((a >= 0) & (b >= 0))

    def matrix(self, weight: Floats) -> csr_array:
        return csr_array((weight, (self.a.astype(np.int32), self.b.astype(np.int32))), (self.n, self.n))

    def components(self) -> Ints:
        """A label for each point, shared by the points that links join."""
        labels = csgraph.connected_components(self.matrix(np.ones(len(self.a))), directed=False)[1]
        return labels.astype(np.int64)


def neighbour_links(xy: Floats) -> Links:
    """The Delaunay graph, which holds the shortest spanning tree. Repeated and collinear points join too."""
    n = len(xy)
    try:
        mesh = Delaunay(xy - xy.mean(axis=0)) if n > 2 else None
    except QhullError:
        mesh = None
    if mesh is None:
        order = np.argsort(xy[:, np.ptp(xy, axis=0).argmax()], kind="stable") if n else np.arange(0)
        a, b = order[:-1], order[1:]
    else:
        first, b = mesh.vertex_neighbor_vertices
        a = np.repeat(np.arange(n), np.diff(first))
        once = (a < b) & (b < n)
        twins = mesh.coplanar[mesh.coplanar[:, [0, 2]].max(axis=1) < n]
        a, b = np.r_[a[once], twins[:, 0]], np.r_[b[once], twins[:, 2]]
    length_m = np.hypot(*(xy[a] - xy[b]).T)
    return Links(n, a.astype(np.int64), b.astype(np.int64), length_m).where(
        np.argsort(length_m, kind="stable")
    )


def spanning_tree(links: Links) -> Links:
    """The shortest links that keep the graph connected."""
    # Ranks stand in for lengths: they break ties, and a sparse matrix would drop a length of zero.
    tree = csgraph.minimum_spanning_tree(links.matrix(np.arange(1.0, len(links.a) + 1)))
    return links.where(np.sort(tree.data).astype(np.int64) - 1)


def groups(labels: Ints) -> list[Ints]:
    """The indices that share each label. Negative labels are left out."""
    order = labels.argsort(kind="stable")
    order = order[labels[order] >= 0]
    ranked = labels[order]
    cuts = [0, *((ranked[1:] != ranked[:-1]).nonzero()[0] + 1).tolist(), len(order)]
    return [order[start:end] for start, end in pairwise(cuts)] if len(order) else []


def nearest_label(links: Links, labels: Ints, within_m: float) -> Ints:
    """Give each unlabelled point the label nearest along the links, if there is one within reach."""
    seeds = np.flatnonzero(labels >= 0)
    if len(seeds) in (0, links.n):
        return labels
    graph = links.matrix(links.length_m + 1e-9)
    source = csgraph.dijkstra(
        graph, directed=False, indices=seeds, min_only=True, return_predecessors=True, limit=within_m
    )[2]
    return np.where(source >= 0, labels[np.maximum(source, 0)], -1)


@kernel()
def nearest_m(xy: Floats, others_xy: Floats) -> Floats:
    """From each point to the nearest of the others. For a few points this is quicker than asking a
    KD-tree."""
    gap_m = np.empty(len(xy))
    for i in range(len(xy)):
        least = np.inf
        for j in range(len(others_xy)):
            least = min(least, (xy[i, 0] - others_xy[j, 0]) ** 2 + (xy[i, 1] - others_xy[j, 1]) ** 2)
        gap_m[i] = np.sqrt(least)
    return gap_m


@kernel()
def grow_forest(xy: Floats, start_m: Floats, pull: float) -> tuple[Ints, float]:
    """Grow trees over all points; return each point's root and the total length.

    A point may become a root at a cost of `start_m`, or join a tree at the length of the link plus `pull`
    times the path behind it. 0 gives the shortest forest (Prim), which parts at the widest gaps, and 1 the
    nearest root (Dijkstra).
    """
    n = len(xy)
    # The points still to join are kept packed at the front of these.
    x, y, key, link_m, path_m = xy[:, 0].copy(), xy[:, 1].copy(), start_m.copy(), start_m.copy(), np.zeros(n)
    root, waiting = np.arange(n), np.arange(n)
    total_m, last, last_x, last_y, last_path_m, start = 0.0, 0, 0.0, 0.0, 0.0, np.inf
    for left in range(n - 1, -1, -1):
        best, least = 0, np.inf
        for i in range(left + 1):
            square, room = (x[i] - last_x) ** 2 + (y[i] - last_y) ** 2, key[i] - start
            if square < room * abs(room):
                link_m[i] = np.sqrt(square)
                key[i], path_m[i], root[waiting[i]] = start + link_m[i], last_path_m + link_m[i], root[last]
            if key[i] < least:
                best, least = i, key[i]
        last, last_x, last_y, last_path_m = waiting[best], x[best], y[best], path_m[best]
        total_m, start = total_m + link_m[best], pull * last_path_m
        x[best], y[best], key[best] = x[left], y[left], key[left]
        link_m[best], path_m[best], waiting[best] = link_m[left], path_m[left], waiting[left]
    return root, total_m
