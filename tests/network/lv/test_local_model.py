import itertools
from dataclasses import replace

import numpy as np
import pytest

from regionplan.config.economics import Economics
from regionplan.config.network.lv import Network
from regionplan.network.lv import LvDesigner
from regionplan.network.lv.local_model import solve_local
from regionplan.network.solver import Solver
from tests.network.lv import paper_model as paper
from tests.network.lv.checks import ORIGIN, PLAIN, check_network, designer_for, downward, sum_behind, village

# Thinner than the paper's line, so that voltage and current bind in a hamlet.
THIN_LINES = ((3.0, 0.1, 4e-3, 14.0), (5.0, 0.1, 1.5e-3, 25.0))


def brute_force(problem):
    """The least cost over every site, tree and choice of cables."""
    houses, n = np.flatnonzero(problem.load_kw > 0).tolist(), len(problem.load_kw)
    length_m = np.full((n, n), np.inf)
    length_m[*problem.pairs.T] = length_m[*problem.pairs.T[::-1]] = problem.length_m
    best = np.inf
    for site in np.flatnonzero(np.isfinite(problem.site_cost)).tolist():
        nodes = np.array([site, *(house for house in houses if house != site)])
        size = len(nodes)
        cables = problem.cables[
            np.array(list(itertools.product(range(len(problem.cables)), repeat=size - 1)))
        ]
        for parents in itertools.product(range(size), repeat=size - 1):
            parent = np.array([-1, *parents])
            order, lengths = downward(parent), length_m[nodes[1:], nodes[parent[1:]]]
            if len(order) < size or np.isinf(lengths).any():
                continue
            flow_kw = sum_behind(parent, problem.load_kw[nodes])[1:] + problem.margin_kw
            own_pct = cables["drop_pct_per_kw_m"] * lengths * flow_kw
            drop_pct, phases = np.zeros((len(cables), size)), np.c_[np.full(len(cables), 3), cables["phases"]]
            for v in order[1:]:
                drop_pct[:, v] = drop_pct[:, parent[v]] + own_pct[:, v - 1]
            holds = (drop_pct <= problem.limit_pct[nodes]).all(axis=1) & (flow_kw <= cables["max_kw"]).all(
                axis=1
            )
            holds &= (phases[:, 1:] <= phases[:, parent[1:]]).all(axis=1)
            holds &= (phases[:, problem.needs_three_phases[nodes]] == 3).all(axis=1)
            cost = cables["cost_per_m"] @ lengths + problem.cost_per_drop_pct * own_pct.sum(axis=1)
            best = min(best, problem.site_cost[site] + cost[holds].min(initial=np.inf))
    return best


def test_the_papers_equations_give_its_lifecycle_costs():
    units = (paper.TURBINES[-1], paper.PANELS[1], *paper.BATTERIES, paper.INVERTERS[1])
    costs = [paper.lifecycle_cost(*unit[1:]) for unit in units]
    assert costs == pytest.approx([71_680.83, 554.43, 8_829.21, 9_507.79, 4_943.27], abs=0.01)


@pytest.mark.parametrize(
    ("seed", "sites", "lines"),
    [
        (0, "demand", paper.PAPER_LINES),
        (1, "local", paper.PAPER_LINES),
        (2, "any", paper.PAPER_LINES),
        (3, "demand", THIN_LINES),
        (4, "local", THIN_LINES),
        (5, "any", THIN_LINES),
    ],
)
def test_optimum_equals_the_papers_equations_and_brute_force(seed, sites, lines):
    village = paper.random_village(4, 500, seed, sites, lines, n_local=1)
    problem = paper.local_problem(village)
    ours = solve_local(problem).result
    assert ours.status == "solved"
    assert ours.objective == pytest.approx(Solver().solve(paper.paper_model(village)).objective, abs=0.01)
    assert ours.objective == pytest.approx(brute_force(problem), abs=1e-3)


@pytest.mark.parametrize("seed", range(8))
def test_optimum_equals_brute_force_with_phases_margins_and_missing_lines(seed):
    rng = np.random.default_rng(seed)
    problem = paper.local_problem(paper.random_village(4, 600, seed, "any", THIN_LINES, n_local=1))
    cables, kept = problem.cables.copy(), rng.random(len(problem.pairs)) < 0.8
    cables["phases"] = [1, 3]
    problem = replace(
        problem,
        load_kw=problem.load_kw * rng.uniform(0.3, 1.6, 5),
        site_cost=rng.choice([0, 3000, np.inf], 5),
        pairs=problem.pairs[kept],
        length_m=problem.length_m[kept],
        pole_cost=problem.pole_cost[kept],
        cables=cables,
        limit_pct=rng.uniform(5, 9, 5),
        needs_three_phases=rng.random(5) < 0.2,
        margin_kw=0.4,
    )
    assert solve_local(problem).result.objective == pytest.approx(brute_force(problem), abs=1e-3)


def test_the_voltage_term_centres_the_plant_without_raising_the_cost():
    xy = np.c_[100.0 * np.arange(7), np.zeros(7)]
    problem = paper.local_problem(paper.Village(xy, 7, np.full(7, 2.5), "demand"))
    centred, plain = solve_local(problem), solve_local(replace(problem, cost_per_drop_pct=0.0))
    assert centred.site == 3
    assert centred.result.objective == pytest.approx(plain.result.objective, abs=0.01)


def test_a_village_out_of_reach_is_infeasible():
    problem = paper.local_problem(paper.random_village(4, 500, 0, "local"))
    solution = solve_local(replace(problem, limit_pct=problem.limit_pct / 1000))
    assert (solution.result.status, solution.site) == ("infeasible", -1)


@pytest.mark.parametrize(("width_m", "sites"), [(300, "demand"), (700, "any"), (1100, "local")])
def test_sixty_houses_close_to_one_percent_at_the_first_node(width_m, sites):
    village = paper.random_village(60, width_m, 1, sites)
    problem = paper.local_problem(village)
    found = solve_local(problem, gap=0.01, node_limit=1)
    assert found.result.status == "solved"
    assert found.result.gap <= 0.01

    # Check it in the paper's own terms: watts, volts and amperes.
    nodes = np.array([found.site, *(house for house in range(60) if house != found.site)])
    parent = np.array([-1, *(nodes.tolist().index(p) for p in found.parent[nodes[1:]])])
    length_m = np.r_[0, village.distance_m[nodes[1:], nodes[parent[1:]]]]
    flow_w = sum_behind(parent, np.full(len(nodes), paper.PEAK_W / paper.ETA_LV))
    price, upkeep, ohms, amps = paper.PAPER_LINES[0]
    volts = np.full(len(nodes), paper.V_MAX)
    for v in downward(parent)[1:]:
        volts[v] = volts[parent[v]] - length_m[v] * ohms * flow_w[v] / paper.V_NOM
    assert len(downward(parent)) == len(nodes)
    assert volts.min() >= paper.V_MIN - 1e-4
    assert flow_w[1:].max() <= amps * paper.V_NOM
    lines_cost = length_m.sum() * paper.lifecycle_cost(price, upkeep, paper.YEARS)
    assert found.result.objective == pytest.approx(problem.site_cost[found.site] + lines_cost, abs=1)


@pytest.mark.parametrize("seed", range(4))
def test_a_solve_that_stops_at_a_gap_brackets_the_optimum(seed):
    problem = paper.local_problem(paper.random_village(4, 700, seed, "any", THIN_LINES, n_local=3))
    problem = replace(problem, site_cost=np.r_[np.full(4, 4000.0), 0, 500, 1000])
    result, optimum = solve_local(problem, gap=0.1).result, brute_force(problem)
    assert result.bound - 1e-3 <= optimum <= result.objective + 1e-3
    assert result.gap <= 0.1 + 1e-9


def test_the_clock_is_reported_when_it_stops_the_solve():
    problem = paper.local_problem(paper.random_village(12, 700, 0, "local", THIN_LINES, n_local=1))
    assert solve_local(problem, time_limit_s=0.0).result.status == "time_limit"


def test_one_house_needs_no_line():
    problem = paper.local_problem(paper.random_village(1, 100, 0, "demand", n_local=0))
    solution = solve_local(problem)
    assert (solution.site, solution.result.objective) == (0, pytest.approx(problem.site_cost[0]))


def test_the_full_design_calls_the_model_only_where_a_limit_binds_and_reaches_its_optimum():
    mains = [
        {
            "name": str(price),
            "phases": 1,
            "r_ohm_per_km": ohms,
            "x_ohm_per_km": 0,
            "ampacity_a": 200,
            "cost_per_m": price,
        }
        for ohms, price in ((2.0, 3), (0.7, 7))
    ]
    settings = {"mains": mains, "max_drop_m": 0, "max_span_m": 5000, "connection_cost": 0, "milp_gap": 0}
    exact, heuristic = designer_for(**settings, milp_max_junctions=8), designer_for(**settings)
    gains = []
    for seed in range(6):
        village = paper.random_village(5, 600, seed, "demand", n_local=0)
        xy, load_kw = ORIGIN + village.xy, np.random.default_rng(seed).uniform(1.5, 4, 5)
        network = exact.design(xy, load_kw, load_kw)
        check_network(exact, network, xy, load_kw, load_kw)
        problem = replace(
            paper.local_problem(village),
            load_kw=load_kw,
            site_cost=np.zeros(5),
            cables=exact.cables.table[: exact.cables.n_mains],
            limit_pct=np.full(5, 7.0),
            cost_per_drop_pct=0.0,
        )
        assert network.capex == pytest.approx(brute_force(problem) + exact.network.pole_cost)
        gains.append(heuristic.design(xy, load_kw, load_kw).capex - network.capex)
        assert exact.design(xy, load_kw / 100, load_kw / 100).milp is None
    assert min(gains) > -1e-6
    assert max(gains) > 1


@pytest.mark.parametrize("seed", range(6))
def test_the_models_tree_over_poles_is_sound_and_never_dearer(seed):
    rng = np.random.default_rng(seed)
    xy, peak_kw = ORIGIN + rng.uniform(0, 500, (7, 2)), rng.uniform(0.5, 4, 7)
    consumers, root_xy = (xy, peak_kw, 1.5 * peak_kw), ORIGIN if seed % 2 else None
    designer = designer_for(milp_max_junctions=12)
    network = designer.design(*consumers, root_xy=root_xy)
    check_network(designer, network, *consumers)
    assert network.milp.found
    assert network.served.all()
    assert network.capex <= designer_for().design(*consumers, root_xy=root_xy).capex + 1e-6


def test_windows_of_a_large_tree_are_sound_and_save_money():
    savings = []
    for seed in range(3):
        consumers, root_xy = village(seed, n=40), ORIGIN + 450 if seed % 2 else None
        network = Network(**PLAIN | {"milp_max_junctions": 7, "lv_drop_pct": 3})
        standard, thorough = (LvDesigner(network, Economics(), effort=e) for e in ("standard", "thorough"))
        before, after = (designer.design(*consumers, root_xy=root_xy) for designer in (standard, thorough))
        check_network(thorough, after, *consumers)
        assert standard.milp_runs == 0 < thorough.milp_runs
        assert after.served.sum() >= before.served.sum()
        savings.append(before.capex / before.served.sum() - after.capex / after.served.sum())
    assert min(savings) > -0.1
    assert max(savings) > 0.1
