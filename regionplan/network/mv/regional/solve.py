"""The regional model from end to end."""

from dataclasses import dataclass

import numpy as np

from regionplan.arrays import Bools
from regionplan.config.economics import Economics
from regionplan.config.network.mv import Mv, Regional
from regionplan.config.planning import Effort
from regionplan.network.mv.lines import line_rules
from regionplan.network.mv.regional.alternatives import price_options
from regionplan.network.mv.regional.bounds.loss_cuts import LossTerms
from regionplan.network.mv.regional.candidates import SMALL_ZONES, Candidates, build_candidates
from regionplan.network.mv.regional.piece import Piece
from regionplan.network.mv.regional.problem import RegionalProblem, RegionalSolution
from regionplan.network.mv.regional.split import solve_parts
from regionplan.network.mv.regional.systems import SystemBuilder
from regionplan.network.routing import Router
from regionplan.tasks import Mapper, run_here

_WORK = {"quick": 0.25, "standard": 1.0, "thorough": 3.0}


@dataclass(frozen=True, eq=False)
class RegionalRules:
    """How MV is routed, priced and searched for: all that is the same in every problem of a region."""

    router: Router
    mv: Mv
    regional: Regional
    economics: Economics
    effort: Effort = "standard"

    @property
    def most_groups(self) -> int:
        """How many shared plants may be sized in full before the model is solved."""
        return int(self.regional.max_priced_groups * _WORK[self.effort])

    @property
    def search(self) -> Regional:
        """`regional`, with the gap and the limits on work that apply at this effort."""
        regional, more = self.regional, max(_WORK[self.effort], 1)
        limits = {
            name: int(getattr(regional, name) * more) for name in ("max_rounds", "max_milp_arcs", "max_nodes")
        }
        return regional.model_copy(update={"gap": regional.gap / more, **limits})


def solve_regional(
    problem: RegionalProblem,
    given: RegionalRules,
    *,
    mapper: Mapper = run_here,
    quick: bool = False,
    start: RegionalSolution | None = None,
) -> RegionalSolution:
    """Choose each zone's supply and the MV lines, at least annual cost and within every limit.

    `quick` stops after dual ascent and a short search: the bound is valid but looser, and no option is
    priced. `start` is a solution for the same zones and supplies at other prices; it wins ties.
    """
    router, mv, regional, economics = given.router, given.mv, given.search, given.economics
    rules = line_rules(mv, problem.power_factor, economics)
    annual_share = economics.discounting.annual_share(mv.line_life_years, mv.line_upkeep)
    candidates = build_candidates(problem, router, rules, annual_share, mapper)
    graph, started = candidates.graph, _nodes_of(start, candidates)
    settings = regional.model_copy(update={"gap": 0.0}) if len(problem.xy) <= SMALL_ZONES else regional
    proves = not quick and given.effort != "quick"
    of_layers = [problem.supplies[layer.supply] for layer in candidates.layers]
    prices = np.array([(s.loss_cost_per_kw, s.least_loss_cost_per_kw, s.lossless_kw) for s in of_layers])
    cost_per_kw, least_cost_per_kw, lossless_kw = prices.reshape(-1, 3).T
    losses = LossTerms(cost_per_kw, least_cost_per_kw, lossless_kw, regional.gap)
    outcome, pieces = solve_parts(Piece(graph, started, rules, settings, quick, proves, losses), mapper)
    outside = float(problem.local_cost.sum()) - graph.local_cost
    objective, bound = outside + outcome.layout.cost, outside + outcome.bound

    builder = SystemBuilder(problem, candidates, router, rules, mv, annual_share)
    systems = builder.build(outcome.layout)
    supply = np.full(len(problem.xy), -1)
    for system in systems:
        supply[system.members] = system.supply
        objective += system.peak_loss_kw * problem.supplies[system.supply].loss_cost_per_kw
    return RegionalSolution(
        supply,
        systems,
        objective,
        min(bound, objective),
        {} if quick else price_options(builder, systems, supply),
        frozenset(outcome.stops),
        pieces=pieces,
        runs=outcome.runs,
    )


def _nodes_of(start: RegionalSolution | None, candidates: Candidates) -> Bools:
    """The nodes that an earlier solution used, with the hubs of their layers."""
    graph = candidates.graph
    if start is None:
        return np.zeros(len(graph.nodes), dtype=bool)
    layer_of = {}
    for k, layer in enumerate(candidates.layers):
        features = [feature for outlet in layer.outlets for feature in outlet.features.tolist()]
        layer_of.update({(layer.supply, feature): k for feature in features or [-1]})
    zone_layer = np.full(len(start.supply) + 1, -1)
    for system in start.systems:
        zone_layer[system.members] = layer_of.get((system.supply, system.grid_feature), -1)
    used = zone_layer[graph.nodes.zone] == graph.nodes.layer
    return used | (graph.is_hub & np.isin(graph.layer, graph.layer[used]))
