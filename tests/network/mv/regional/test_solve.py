import pickle
from dataclasses import replace

import numpy as np
import pytest
import shapely

from regionplan.config.network.mv import Mv, Regional, Routing
from regionplan.network.mv.regional import MvSupply, RegionalProblem
from regionplan.network.routing import make_router
from tests.network.mv.regional.cases import MV, SHARE, check, grid_frame, solve, villages, warnings_of

LINE = shapely.LineString([(0, -50_000), (0, 50_000)])
COST_PER_M = 20 * SHARE


def on_grid(xy, saving=10_000.0, peak_kw=50.0, grid=None, **supply):
    """Zones that would each save the same on the grid, before MV."""
    xy = np.array(xy, dtype=float).reshape(-1, 2)
    local_cost, peak_kw = np.full(len(xy), 1e6), np.zeros(len(xy)) + peak_kw
    supplies = [MvSupply("grid", local_cost - saving, peak_kw, **supply)]
    return RegionalProblem(xy, local_cost, grid_frame([LINE]) if grid is None else grid, 0.9, supplies)


def solved(problem, mv=MV, **settings):
    solution = solve(problem, mv, **settings)
    check(problem, solution, mv)
    return solution


@pytest.mark.parametrize(
    ("xy", "line_m"),
    [
        ([], 0),
        ([(1000, 77)], 1000),
        ([(0, 5)], 0),
        ([(1000, 0)] * 20, 1000),
        ([(100 * k, 0) for k in range(30)], 2900),
        ([(100 * (k // 2), 0) for k in range(30)], 1400),
    ],
    ids=["none", "one", "on the line", "one spot", "collinear", "collinear twins"],
)
def test_degenerate_layouts(xy, line_m):
    solution = solved(on_grid(xy))
    assert solution.objective == pytest.approx(990_000 * len(xy) + COST_PER_M * line_m, abs=1e-3)
    assert (solution.supply == 0).all()
    assert solution.gap < 1e-9


@pytest.mark.parametrize("change", [{"grid": grid_frame([])}, {"supplies": []}])
def test_with_nothing_on_offer_every_zone_stays_local(change):
    solution = solved(replace(on_grid([(10, 0), (20, 0)]), **change))
    assert (solution.objective, solution.gap, solution.systems) == (2e6, 0, [])
    assert np.isinf(solution.option_cost["grid"]).all()


def test_zones_that_pay_only_together_are_connected():
    saving = 0.6 * COST_PER_M * 5000
    assert solved(on_grid([(5000, 0)], saving)).systems == []
    assert solved(on_grid([(5000, 0), (5300, 0)], saving)).supply.tolist() == [0, 0]


def test_a_line_pays_for_each_tap_and_a_point_once():
    xy = [(1000, 0), (-1000, 0)]
    for geometry, connections in ((LINE, 2), (shapely.Point(0, 0), 1)):
        solution = solved(
            on_grid(xy, grid=grid_frame([geometry], connection_cost=7000.0), connection_cost=1.0)
        )
        assert sum(system.connection_cost for system in solution.systems) == pytest.approx(
            7000 * connections * SHARE
        )
        assert sum(system.lines_cost for system in solution.systems) == pytest.approx(40_000 * SHARE)


def test_all_taps_on_a_feature_share_its_capacity():
    xy = [(500, 9000 * k) for k in range(-2, 3)]
    problem = on_grid(xy, np.array([5, 9, 6, 8, 7]) * 1000.0, grid=grid_frame([LINE], 149.0))
    assert solved(problem).supply.tolist() == [-1, 0, -1, 0, -1]


def test_a_far_load_gets_a_thicker_conductor_then_a_second_feeder():
    def layout(peak_kw):
        systems = solved(on_grid([(30_000, 0), (30_000, 100)], 5e5, peak_kw)).systems
        return [system.conductor[0].name for system in systems]

    assert layout(2000) == ["ACSR 48"]
    assert layout(2500) == ["ACSR 70"]
    assert layout(4000) == ["ACSR 48", "ACSR 48"]
    assert layout(8000) == []


def test_dear_losses_buy_a_thicker_conductor():
    def system(price):
        return solved(on_grid([(5000, 0)], 5e5, 4000.0, loss_cost_per_kw=2500 * price)).systems[0]

    assert (system(0.0).conductor[0].name, system(0.15).conductor[0].name) == ("ACSR 48", "ACSR 94")
    assert system(0.0).peak_loss_kw == pytest.approx((4000 / 0.9 / 33) ** 2 * 0.594 * 5 / 1000, rel=0.04)


def test_the_model_uses_routed_lengths():
    problem = on_grid([(3000, 0), (3000, 400)], 6000.0)
    lake = shapely.box(1000, -4000, 2000, 4000)
    assert len(solved(problem).systems) == 1
    router = make_router(problem.xy, None, None, lake, Routing())
    assert solved(problem, router=router).systems == []
    (system,) = solved(on_grid(problem.xy, 20_000.0), router=router).systems
    assert not shapely.intersects(lake, system.geometry).any()
    assert system.length_m.sum() == pytest.approx(2000 + np.hypot(1000, 3600) + 400, rel=0.03)


def test_rejected_options_are_priced():
    problem = on_grid(
        [(1000, 0), (1000, 20_000), (4000, 0)], np.array([9000.0, 100, 100]), connection_cost=500.0
    )
    shared = MvSupply(
        "shared", problem.local_cost + 1, problem.supplies[0].steady_kw, host_cost=problem.local_cost + 70
    )
    solution = solved(replace(problem, supplies=[*problem.supplies, shared]))
    assert solution.supply.tolist() == [0, -1, -1]
    grid = COST_PER_M * np.array([1000, 1000, 3000]) + [500 * SHARE, 500 * SHARE, 0]
    assert solution.option_cost["grid"] - problem.supplies[0].zone_cost == pytest.approx(grid)
    assert solution.option_cost["shared"][0] == pytest.approx(1e6 + 1 + 3000 * COST_PER_M + 70)


@pytest.mark.parametrize("saving", [100.0, 2000.0], ids=["passed by", "connected"])
def test_a_zone_beside_a_passing_line_is_charged_only_the_detour(saving):
    problem = on_grid(
        [(4000, 1000), (8000, 0)], np.array([saving, 1e5]), grid=grid_frame([shapely.Point(0, 0)])
    )
    solution = solved(problem)
    assert solution.supply.tolist() == [0 if saving > 100 else -1, 0]
    detour_m = 2 * np.hypot(4000, 1000) - 8000
    assert solution.option_cost["grid"][0] == pytest.approx(1e6 - saving + COST_PER_M * detour_m)


@pytest.mark.parametrize("seed", range(6))
def test_the_margin_is_what_barring_the_zone_from_mv_would_cost(seed):
    """The margin is that of one plan without the zone, so solving again may find a better one."""
    problem = villages(9, seed, side_m=3000, grid="line" if seed % 2 else None)
    problem = replace(problem, local_cost=1.15 * problem.local_cost, supplies=problem.supplies[:1])
    if (supply := problem.supplies[0]).host_cost is not None:
        supply = replace(supply, host_cost=np.maximum(supply.host_cost, problem.local_cost))
    solution = solved(replace(problem, supplies=[supply]))
    margin = problem.local_cost - solution.option_cost[supply.kind]
    true = np.full(len(margin), np.nan)
    on_mv = np.flatnonzero(solution.supply >= 0)
    for zone in on_mv:
        barred = replace(supply, zone_cost=np.where(np.arange(9) == zone, np.inf, supply.zone_cost))
        true[zone] = solved(replace(problem, supplies=[barred])).objective - solution.objective
    assert len(on_mv) >= 2
    # A junction that shortens its neighbours' lines gets no credit for it.
    assert (margin >= np.minimum(true, problem.local_cost - supply.zone_cost) - 1e-3)[on_mv].all()
    assert np.isclose(margin, true)[on_mv].mean() >= 0.5


def test_dear_losses_open_a_second_feeder():
    """A chain of ten zones between two substations: 1,000 m more of line halves the length and the load."""
    grid = grid_frame([shapely.Point(0, 0), shapely.Point(12_000, 0)])

    def plan(price):
        return solved(
            on_grid([(1000 * k, 0) for k in range(1, 11)], 1e5, 300.0, grid, loss_cost_per_kw=price)
        )

    assert [len(system.zones) for system in plan(0.0).systems] == [10]
    assert sorted(len(system.zones) for system in plan(300.0).systems) in ([5, 5], [4, 6])
    assert plan(300.0).objective < plan(0.0).objective + 300 * plan(0.0).systems[0].peak_loss_kw - 1000
    assert plan(300.0).lower_bound <= plan(0.0).objective


def test_a_site_that_lists_only_the_zones_in_reach_gives_the_same_plan():
    problem = villages(150, 2, grid=None, shared=False, sites=6)
    listed = [replace(s, zone_cost=s.zone_cost[s.offered], reach=s.offered) for s in problem.supplies]
    one, other = solved(problem), solved(replace(problem, supplies=listed))
    assert one.systems and min(len(supply.offered) for supply in listed) < 100
    assert other.objective == one.objective
    assert other.option_cost["shared"] == pytest.approx(one.option_cost["shared"])


@pytest.mark.parametrize("seed", range(4))
def test_one_more_supply_never_costs_more_than_the_gap(seed):
    problem = villages(80, seed, sites=2)
    order = np.random.default_rng(seed).permutation(len(problem.supplies))
    before = problem.local_cost.sum()
    for count in range(1, len(order) + 1):
        solution = solved(replace(problem, supplies=[problem.supplies[k] for k in order[:count]]))
        assert solution.gap <= Regional().gap
        assert solution.lower_bound <= before * (1 + 1e-9)
        before = solution.objective


@pytest.mark.parametrize("seed", range(4))
def test_the_quick_bound_and_plan_bracket_the_optimum(seed):
    problem = villages(50, seed, grid=None, sites=3)
    exact, quick = solved(problem, gap=0), solved(problem, options={"quick": True})
    assert exact.gap < 1e-7
    assert quick.lower_bound - 1e-3 <= exact.objective <= quick.objective + 1e-3
    assert solved(problem, options={"quick": True, "start": exact}).objective == pytest.approx(
        exact.objective
    )


@pytest.mark.parametrize("grid", ["line", None, grid_frame([shapely.Point(0, 0), shapely.Point(9000, 9000)])])
@pytest.mark.parametrize("voltage_kv", [1.5, 6.6])
def test_tight_limits_are_kept_in_larger_regions(grid, voltage_kv):
    problem = villages(120, 5, grid=grid, sites=2)
    solution = solved(problem, Mv(voltage_kv=voltage_kv), max_rounds=0)
    assert solved(problem).lower_bound <= solution.objective < problem.local_cost.sum()
    assert bool(warnings_of(solution)) == (solution.gap > Regional().gap)


@pytest.mark.parametrize(
    ("limit", "words"),
    [
        ({"max_rounds": 0}, "regional.max_rounds"),
        ({"max_nodes": 0}, "regional.max_nodes"),
        ({"max_milp_arcs": 0}, "regional.max_milp_arcs"),
        ({"time_limit_s": 1e-9}, "ran out of time"),
    ],
)
def test_at_a_limit_the_best_plan_comes_with_a_warning(limit, words):
    problem = villages(20, 3, grid=grid_frame([shapely.Point(0, 0)], 45.0))
    solution = solved(problem, **limit)
    assert solution.systems
    assert solution.gap > 0.003
    assert words in " ".join(warnings_of(solution))


def test_distant_districts_are_solved_apart_at_no_cost():
    one = villages(200, 1, grid=None)
    copies = 4

    def repeat(supply):
        return replace(
            supply,
            **{k: np.tile(getattr(supply, k), copies) for k in ("zone_cost", "steady_kw", "host_cost")},
        )

    xy = np.vstack([one.xy + np.array([3e6 * k, 0]) for k in range(copies)])
    many = RegionalProblem(
        xy,
        np.tile(one.local_cost, copies),
        None,
        0.9,
        [*map(repeat, one.supplies)],
    )
    solution = solved(many)
    assert solution.pieces >= copies
    assert solution.objective == pytest.approx(copies * solved(one).objective, rel=1e-3)


@pytest.mark.parametrize(
    "case",
    [
        {},
        {"grid": None, "sites": 4},
        {"grid": grid_frame([shapely.Point(0, 0), shapely.Point(20_000, 20_000)], [300, 5000])},
    ],
    ids=["grid", "plants", "capacities"],
)
def test_a_forced_split_costs_little_and_its_tasks_carry_only_their_part(case):
    problem = villages(400, 3, **case)
    zones_in_pieces = []

    def mapper(function, tasks):
        zones_in_pieces.extend(piece.graph.zone_count for task in tasks for piece in np.atleast_1d(task))
        return [function(pickle.loads(pickle.dumps(task))) for task in reversed(tasks)][::-1]

    whole = solved(problem, max_rounds=0)
    split = solved(problem, max_rounds=0, max_piece_zones=50, options={"mapper": mapper})
    assert split.pieces >= 8
    assert max(zones_in_pieces) <= 50
    assert split.lower_bound <= whole.objective
    assert split.objective <= 1.005 * whole.objective
    assert split.objective == solved(problem, max_rounds=0, max_piece_zones=50).objective


def test_a_region_of_many_pieces_is_cut_in_stages():
    problem, task_counts = villages(400, 3), []

    def mapper(function, tasks):
        task_counts.append(len(tasks))
        return [function(task) for task in tasks]

    split = solved(problem, max_rounds=0, max_piece_zones=12, options={"mapper": mapper, "quick": True})
    assert max(task_counts) <= 16 < split.pieces
    assert split.objective <= 1.005 * solved(problem, max_rounds=0).objective
