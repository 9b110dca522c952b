"""The steps of laying out one zone's poles and mains."""

import numpy as np

from regionplan.arrays import Floats, Ints
from regionplan.network.lv.network import LvNetwork
from regionplan.network.lv.nodes import DROP, FIXED, GONE, POLE, Nodes, Rules, blank_nodes
from regionplan.network.lv.placing import poles
from regionplan.network.lv.placing.spanning import fill, rejoin, span, strip

_NEAR_POLES = 3
# The first moves may cost this share of a pole. The allowance falls to nothing before the last round.
_FIRST_ALLOWANCE = 0.5
_CLEARING_PASSES = 6


class PoleSearch:
    """Makes and improves trees under one zone's rules and obstacles.

    Every tree it returns is complete: no span is too long, the root is node 0, and parents precede children.
    """

    def __init__(self, rules: Rules, boxes: Floats, borders: Floats, corners: Floats) -> None:
        self.rules, self.corners = rules, corners
        self._ground = poles.Ground(
            boxes, borders, np.empty(0, poles.TIE), np.empty(poles.JOURNAL_STEPS, poles.STEP)
        )

    @property
    def borders(self) -> Floats:
        return self._ground.borders

    def start(self, xy: Floats, consumers: Ints, root_xy: Floats | None) -> Nodes:
        """A first tree for these consumers, but for those whom excluded areas cut off."""
        points = xy[consumers]
        offset = points - points.sum(axis=0) / len(points)
        consumers = consumers[(offset * offset).sum(axis=1).argsort(kind="stable")]
        n, has_drops = len(consumers), self.rules.max_drop_m > 0
        nodes = blank_nodes(2 * n + 1)
        first = nodes[:n]
        first["x"], first["y"] = xy[consumers].T
        first["kind"], first["consumer"] = DROP if has_drops else FIXED, consumers
        root = 0
        if has_drops:
            poles.cover(nodes, n, self.rules, self._ground_for(nodes), np.empty(n))
            root = int(nodes["parent"][0])
        if root_xy is not None:
            root = 2 * n
            nodes["x"][root], nodes["y"][root], nodes["kind"][root] = *root_xy, FIXED
        return self.join(nodes, root)

    def part_of(self, network: LvNetwork, consumers: Ints) -> Nodes:
        """A finished network as a tree, with only these of its consumers. No pole moves."""
        nodes, is_pole = blank_nodes(len(network.parent)), network.consumer < 0
        is_wanted = np.zeros(len(network.served), bool)
        is_wanted[consumers] = True
        stays = is_wanted[network.consumer] & ~is_pole
        nodes["x"], nodes["y"] = network.node_xy.T
        nodes["consumer"] = np.where(stays, network.consumer, -1)
        if self.rules.max_drop_m > 0:
            nodes["kind"] = np.where(is_pole, POLE, np.where(stays, DROP, GONE))
        else:
            nodes["kind"] = np.where(stays, FIXED, POLE)
        nodes["kind"][0] = FIXED
        rejoin(nodes, network.parent)
        return fill(nodes, 0, self.rules)

    def join(self, nodes: Nodes, root: int, pull: float = 0.0) -> Nodes:
        """Span the poles afresh, turning round excluded areas where that is needed. Alters `nodes`."""
        if len(self.corners):
            turns = blank_nodes(len(self.corners))
            turns["x"], turns["y"], turns["kind"] = *self.corners.T, POLE
            nodes = np.concatenate([nodes, turns])
        span(nodes, root, pull, self.rules, self.borders)
        return self.tidy(nodes, root)

    def tidy(self, nodes: Nodes, root: int) -> Nodes:
        """Drop the idle poles, settle the rest on the mains as they are, and complete the tree."""
        strip(nodes, self.borders)
        poles.settle_poles(nodes, self.rules, self._ground_for(nodes), False)
        nodes = fill(nodes, root, self.rules)
        # Stepping off a footprint may call for another pole, which may itself land on one.
        for _ in range(_CLEARING_PASSES if len(self._ground.boxes) else 0):
            if not poles.settle_poles(nodes, self.rules, self._ground_for(nodes), True):
                break
            nodes = fill(nodes, 0, self.rules)
        return nodes

    def improve(self, nodes: Nodes, rounds: int, *, uphill: bool) -> Nodes:
        """Rounds of moving consumers, sliding poles and spanning them again.

        Even rounds see each main whole, so that its poles do not hold its ends still. Odd rounds see those
        poles, so that consumers and branches can move to them.
        """
        if self.rules.max_drop_m == 0 or len(nodes) < 3:
            return nodes
        for done in range(1, rounds + 1):
            ground, root = self._ground_for(nodes), self._some_root(nodes)
            span(nodes, root, 0.0, self.rules, self.borders)
            if done % 2:
                strip(nodes, self.borders)
            poles.settle_poles(nodes, self.rules, ground, False)
            near = np.empty((len(nodes), _NEAR_POLES), np.int64)
            poles.find_near_poles(nodes, self.rules, near, np.empty((4, len(nodes))))
            allowance = uphill * _FIRST_ALLOWANCE * self.rules.pole_cost * max(0.0, 1 - done / (0.8 * rounds))
            poles.move_consumers(nodes, near, self.rules, ground, allowance)
            if done % 2 == 0:
                strip(nodes, self.borders)
                poles.settle_poles(nodes, self.rules, ground, False)
            nodes = fill(nodes, root, self.rules)
        return nodes

    def rooted_at(self, nodes: Nodes, root: int, pull: float) -> Nodes:
        """A tree spanned afresh from a root at this node."""
        return self.join(*_with_root(nodes, root), pull)

    def rerooted(self, nodes: Nodes, root: int) -> Nodes:
        """The same lines, fed from a root at another node."""
        parent = nodes["parent"].copy()
        at_root = (nodes["x"] == nodes["x"][0]) & (nodes["y"] == nodes["y"][0]) & (parent == 0)
        for building in np.flatnonzero(at_root & (nodes["kind"] == FIXED))[:1]:
            parent[parent == 0] = building  # it takes its lines back from the old root beside it
            parent[building] = -1
        below, v = -1, root
        while v >= 0:
            above = int(parent[v])
            parent[v], below, v = below, v, above
        return self.with_parents(nodes, parent, root)

    def with_parents(self, nodes: Nodes, parent: Ints, root: int) -> Nodes:
        """The tree in which the nodes have these parents, with its root moved from node 0 to this one."""
        if root != 0:
            nodes, building = nodes.copy(), root
            nodes["kind"][0] = POLE
            nodes, root = _with_root(nodes, building)
            if root != building:  # the root beside a building takes over the building's lines
                parent = np.append(np.where(parent == building, root, parent), -1)
                parent[building] = root
        rejoin(nodes, parent)
        return self.tidy(nodes, root)

    @staticmethod
    def _some_root(nodes: Nodes) -> int:
        """The root if it is given, or else a pole that is sure to stay."""
        if nodes["kind"][0] == FIXED:
            return 0
        return int(nodes["n_drops"].argmax())

    def _ground_for(self, nodes: Nodes) -> poles.Ground:
        if len(self._ground.ties) < len(nodes):
            self._ground = self._ground._replace(ties=np.empty(2 * len(nodes), poles.TIE))
        return self._ground


def _with_root(nodes: Nodes, at: int) -> tuple[Nodes, int]:
    """A copy with a root that takes the place of a pole or stands beside a building, and the root's index."""
    if nodes["consumer"][at] < 0:
        nodes = nodes.copy()
        nodes["kind"][at] = FIXED
        return nodes, at
    beside = blank_nodes(1)
    beside["x"], beside["y"], beside["kind"] = nodes["x"][at], nodes["y"][at], FIXED
    return np.concatenate([nodes, beside]), len(nodes)
