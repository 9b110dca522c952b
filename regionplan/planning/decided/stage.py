"""Planning a region within its decisions, and against the plan that is free of them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
import shapely

from regionplan.arrays import Bools, Floats, Ints
from regionplan.errors import InputError
from regionplan.evaluate import Basis, Evaluation, evaluate
from regionplan.evaluate.land import line_shapes, roofs_near
from regionplan.inputs.findings import some
from regionplan.model.decisions import Decided, decision_table
from regionplan.model.design import NO_ZONE, Design
from regionplan.model.plan import Plan
from regionplan.planning.decided.binding import bind
from regionplan.planning.decided.kept import read_kept
from regionplan.planning.decided.refusals import idle_warnings, name_those_behind, refuse_decisions
from regionplan.planning.decided.trunks import graft, offer_trunks, with_routes
from regionplan.planning.finishing.strengthening import reinforce_feeders, thicken_mv
from regionplan.planning.found import Found
from regionplan.planning.improve.judge import rows_of
from regionplan.planning.prospects import Unserved
from regionplan.planning.scene import Scene

Search = Callable[[Scene], Found]

# Where what was hung on a trunk breaks a limit, it is offered these shares of that load, in turn.
_SHARES = (0.6, 0.5, 0.0)
_GIVEN = ["name", "source", "mode", "outlying", "radius_m", "geometry"]


@dataclass(frozen=True, eq=False)
class Fixed:
    """All that the decisions settle before a search."""

    decided: Decided
    trunks: Design
    """The kept systems, then those that a route begins."""
    kept: Evaluation | None
    system_of: dict[int, int]
    """By decision, its position in the trunks' `sources`."""
    basis: Basis

    @classmethod
    def of(cls, scene: Scene) -> "Fixed":
        """Raises InputError for decisions that conflict, or plainly cannot be met."""
        settings, table, kept = scene.region.settings, scene.region.decisions, read_kept(scene)
        basis, table = scene.basis.with_spurs(settings.spurs), table.loc[table["mode"] != "keep", _GIVEN]
        rows = [*table.to_dict("records"), *(_as_decision(kept, k) for k in range(len(kept.sources)))]
        table = decision_table({str(name): c for name, c in pd.DataFrame(rows).items()}, scene.region.crs)
        decided = bind(table, scene.consumers, settings)
        refuse_decisions(decided, scene)
        result = _check_kept(kept, decided, scene, basis) if kept.sources else None
        trunks, system_of = with_routes(kept, decided, scene, basis)
        system_of |= {row: k for k, row in enumerate(np.flatnonzero(table["mode"] == "keep").tolist())}
        return cls(decided, trunks, result, system_of, basis)

    def labels(self, systems: Ints) -> str:
        rows = [row for row, system in sorted(self.system_of.items()) if system in systems]
        return some(map(self.decided.label, rows), letters=200)


def plan_decided(scene: Scene, search: Search, fund: Callable[[Found], Found]) -> Plan:
    """`search` plans a scene. It is run with no decisions, and again with them unless that plan keeps
    them. `fund` fits either plan to the budget, if there is one."""
    found, free, decided = search_decided(scene, search)
    plan = fund(found).to_plan()  # first, since a budget that is too small must be told what this one needs
    plan.summary["warnings"] += idle_warnings(decided)
    return _compared(plan, fund(free).to_plan(), decided)


def search_decided(scene: Scene, search: Search) -> tuple[Found, Found, Decided]:
    """The least-cost design that keeps the decisions, and the one that is free of them."""
    fixed = Fixed.of(scene)
    decided, found = fixed.decided, search(scene)
    free, consumers = found, replace(scene.consumers, bound=decided.bound)
    design = replace(found.design, decided=decided)
    has_budget = scene.region.settings.budget.total is not None
    if fixed.trunks.sources or has_budget or len(evaluate(design, consumers, found.basis).violations):
        try:
            found = _search_within(scene, fixed, search)
        except Unserved as error:
            planned = np.flatnonzero(~scene.consumers.existing & ~_is_kept(fixed.trunks))
            if names := name_those_behind(decided, planned[error.prospects]):
                raise InputError(f"The decision {names} cannot be met. {error}") from error
            raise
    else:
        found = replace(found, design=design, consumers=consumers)
    return found, free, decided


def _as_decision(kept: Design, system: int) -> dict[str, object]:
    nodes, name = kept.nodes, f"System {kept.sources[system].system_id} of the earlier plan"
    lines = line_shapes(
        nodes, np.flatnonzero((nodes.system == system) & (nodes.parent >= 0) & ~nodes.has_old_line)
    )
    shape = shapely.multilinestrings(lines)
    return {
        "name": name,
        "source": name,
        "mode": "keep",
        "outlying": "",
        "radius_m": np.nan,
        "geometry": shape,
    }


def _is_kept(trunks: Design) -> Bools:
    return trunks.node_of_consumers() >= 0


def _check_kept(kept: Design, decided: Decided, scene: Scene, basis: Basis) -> Evaluation:
    """They must keep this region's limits, and the other decisions."""
    alone = replace(scene.consumers, existing=~_is_kept(kept), bound=decided.bound)
    result = evaluate(kept, alone, basis)
    if len(result.violations):
        result = evaluate(reinforce_feeders(kept, result, basis)[0], alone, basis)
    if len(found := result.violations):
        remedy = (
            "Take out one of the two"
            if found.rule[0].startswith("decision")
            else "Mend it with `regionplan reprice --mend` and this region's settings, or do not keep it"
        )
        raise InputError(
            f"{scene.region.settings.inputs.earlier_plan}: system {kept.sources[found.system[0]].system_id} "
            f"cannot be kept. At node {found.node_id[0]}: {found.text[0]} {remedy}."
        )
    return result


def _search_within(scene: Scene, fixed: Fixed, search: Search) -> Found:
    trunks, rest = fixed.trunks, _left_to_plan(scene, fixed)
    if not trunks.sources:
        return _by(search(rest), lambda one: replace(one, design=replace(one.design, decided=fixed.decided)))
    most_kw = np.full(len(trunks.sources), np.inf)
    for share in (*_SHARES, 0.0):
        offered, trunk_of = offer_trunks(rest, trunks, fixed.kept, most_kw, fixed.basis)
        found = search(offered)
        onto = trunk_of[[source.grid_feature for source in found.design.sources]]
        whole = _joined(found, onto, scene, fixed)
        if not len(broken := whole.result.violations):
            return _by(found, partial(_on_trunks, trunk_of, scene, fixed), _in_order(whole))
        hung_kw = np.bincount(onto[onto >= 0], found.result.flows.loads.design_kw[onto >= 0], len(most_kw))
        at_fault = np.intersect1d(broken.system, np.flatnonzero(hung_kw))
        if not len(at_fault := at_fault if len(at_fault) else np.flatnonzero(hung_kw)):
            break
        most_kw[at_fault] = share * hung_kw[at_fault]
    at_fault = np.intersect1d(broken.system, np.arange(len(most_kw)))
    raise InputError(
        f"The decision {fixed.labels(at_fault if len(at_fault) else np.arange(len(most_kw)))} cannot be met "
        f"together with the rest of the plan. {broken.text[0]} Loosen that limit, or change the decision."
    )


def _by(found: Found, join: Callable[[Found], Found], joined: Found | None = None) -> Found:
    """The joined design, which remembers how it was joined."""
    return replace(joined or join(found), searched=found.searched and replace(found.searched, join=join))


def _on_trunks(trunk_of: Ints, scene: Scene, fixed: Fixed, found: Found) -> Found:
    onto = trunk_of[[source.grid_feature for source in found.design.sources]]
    return _in_order(_joined(found, onto, scene, fixed))


def _left_to_plan(scene: Scene, fixed: Fixed) -> Scene:
    """To the search, those on a kept system have power already, and its existing poles and its water are
    taken."""
    is_kept, survey, bound = _is_kept(fixed.trunks), scene.survey, fixed.decided.bound
    consumers = replace(scene.consumers, existing=scene.consumers.existing | is_kept, bound=bound)
    left = np.flatnonzero(~is_kept[~scene.consumers.existing])
    prospects = scene.prospects[left].within(bound[~consumers.existing])
    if survey.existing:
        is_taken = np.isin(survey.existing.nodes.node_id, fixed.trunks.nodes.node_id)
        survey = replace(survey, is_pole=survey.is_pole & ~is_taken)
    in_use = [source.site.stream for source in fixed.trunks.sources]
    hydro = tuple(site for site in scene.siting.hydro if site.stream not in in_use)
    return replace(
        scene,
        siting=replace(scene.siting, hydro=hydro),
        consumers=consumers,
        kits=rows_of(scene.kits, left),
        kit_cost=prospects.kit_cost,
        prospects=prospects,
        survey=survey,
        begun=None,
    )


def _joined(found: Found, onto: Ints, scene: Scene, fixed: Fixed) -> Found:
    """The trunks with what the search hung on them, strengthened where they are not kept."""
    trunks, basis, real = fixed.trunks, found.basis, scene.existing.feeders
    zone_id, last = trunks.nodes.zone_id, max(found.background.zone_id.max(), NO_ZONE)
    zone_id = np.where(zone_id == NO_ZONE, NO_ZONE, last + 1 + np.unique(zone_id, return_inverse=True)[1])
    design, is_trunk = graft(
        replace(trunks, nodes=replace(trunks.nodes, zone_id=zone_id)), found.design, onto, basis
    )
    nodes, consumers = design.nodes, replace(scene.consumers, bound=fixed.decided.bound)
    if len(idle := np.flatnonzero(np.bincount(nodes.system, nodes.consumer >= 0) == 0)):
        raise InputError(
            f"The decision {fixed.labels(idle)} cannot be met: nobody along it can be connected for less "
            "than another supply costs, within the limits. Put a village at its end on the grid by a "
            "decision too, or take the route out."
        )
    is_new = nodes.node_id < 0
    taken = max(nodes.node_id.max(), len(consumers.buildings) + len(scene.survey.is_pole) - 1)
    nodes.node_id[is_new] = taken + 1 + np.arange(is_new.sum())
    has_roofs = basis.network.avoid_roofs or basis.mv.clearance_m
    design = replace(
        design,
        grid=scene.existing.grid,
        feeders=replace(design.feeders, load_kw=real.load_kw, load_spread_kw2=real.load_spread_kw2),
        plots=np.r_[design.plots, trunks.plots],
        roofs=roofs_near(
            nodes, scene.footprints[(shapely.area(scene.footprints) > 0) & bool(has_roofs)], consumers.xy
        ),
        decided=fixed.decided,
    )
    result = evaluate(design, consumers, basis)
    if len(result.violations):
        is_fixed, conductor = is_trunk & _along_kept(design, fixed), nodes.conductor.copy()
        weak = result.violations.system[np.isin(result.violations.rule, ["current", "mv_voltage"])]
        thicken_mv(design, np.unique(weak), consumers, basis, is_fixed)
        design = reinforce_feeders(design, evaluate(design, consumers, basis), basis)[0]
        nodes.conductor[is_fixed] = conductor[is_fixed]
        result = evaluate(design, consumers, basis)
    return replace(found, design=design, consumers=consumers, result=result)


def _along_kept(design: Design, fixed: Fixed) -> Bools:
    """The MV lines that a kept system had."""
    rows, along = np.flatnonzero(design.nodes.level == "mv"), np.zeros(len(design.nodes), bool)
    middles: Floats = shapely.line_interpolate_point(line_shapes(design.nodes, rows), 0.5, normalized=True)
    kept = fixed.decided.table.query("mode == 'keep'").geometry.to_numpy()
    along[rows[shapely.STRtree(kept).query(middles, "dwithin", 0.01)[0]]] = True
    return along


def _in_order(found: Found) -> Found:
    """With its systems in the order of their ids."""
    design = found.design
    order = np.argsort([source.system_id for source in design.sources])
    sources = tuple(design.sources[k] for k in order)
    design = replace(
        design, nodes=replace(design.nodes, system=order.argsort()[design.nodes.system]), sources=sources
    )
    return replace(found, design=design, result=evaluate(design, found.consumers, found.basis))


def _compared(plan: Plan, free: Plan, decided: Decided) -> Plan:
    is_changed = plan.consumers["mode"].to_numpy() != free.consumers["mode"].to_numpy()
    changed = [is_changed[np.r_[own]].sum() for own in zip(decided.members, decided.outlying, strict=True)]
    plan.decisions["n_changed"] = pd.array(changed, "Int64")
    plan.summary["decisions"] |= {
        **{f"free_{key}": free.summary[key] for key in ("annual_cost", "capex", "consumers")},
        **{f"added_{key}": plan.summary[key] - free.summary[key] for key in ("annual_cost", "capex")},
        "consumers_changed": int(is_changed.sum()),
    }
    return plan
