"""The whole stage: it never raises the cost or breaks a limit, and the plan says what it did."""

from dataclasses import replace
from unittest import mock

import numpy as np
import pytest
from shapely import LineString

import regionplan
from regionplan.evaluate import evaluate
from regionplan.execution.store import StageStore
from regionplan.planning.improve import choices, judge, stage
from regionplan.planning.improve.moves import Work
from regionplan.planning.improve.stage import improve
from regionplan.tasks import run_here
from tests.inputs.geodata import ORIGIN, point
from tests.planning.improve.stages import before_improving
from tests.planning.small_regions import plan_of, region_of, village

LINE = [LineString(ORIGIN + np.array([(-900, -3000), (-900, 3000)]))]
CASES = {
    "line": {"grid": LINE},
    "point, no kits": {"grid": [point(-900, 0)], "settings": {"supply.modes": ["grid"]}},
    "tight MV": {"grid": LINE, "settings": {"mv.voltage_kv": 3.3, "mv.drop_pct": 1.0}},
    "no drops": {"grid": LINE, "settings": {"network.max_drop_m": 0}},
    "off grid": {"settings": {"plant.site_price": 30_000}},
}
# Two villages that are best reached over one line which forks.
FORK = np.vstack([village(90, 2500, y, 130, seed) for seed, y in enumerate((-1100, 1100))])
GRID_OR_KITS = {"supply.modes": ["grid", "standalone"]}


def hamlets(seed):
    random = np.random.default_rng(seed)
    places = random.uniform(0, 2000, (5, 2))
    homes = [
        village(random.integers(15, 45), *xy, random.uniform(60, 220), seed + k)
        for k, xy in enumerate(places)
    ]
    return np.vstack([*homes, random.uniform(0, 2000, (12, 2))])


def improved(start, ground, effort="standard", mapper=run_here):
    return improve(start, ground, effort, StageStore(), mapper)


def judged(zoned, ground):
    return evaluate(zoned.design, ground.consumers, ground.basis)


@pytest.mark.parametrize(("seed", "case"), list(enumerate(CASES)))
def test_it_saves_what_it_says_and_breaks_no_limit(tmp_path, seed, case):
    start, ground = before_improving(tmp_path, hamlets(seed), **CASES[case])
    final, saved = improved(start, ground)
    before, after = judged(start, ground), judged(final, ground)
    assert min(saved.values()) >= 0 and not len(after.violations)
    assert before.annual_cost - after.annual_cost == pytest.approx(sum(saved.values()), abs=1e-4)
    assert after.annual_cost < before.annual_cost or case == "off grid"
    assert (final.design.node_of_consumers()[ground.prospects.needs_network] >= 0).all()
    assert len(set(final.design.nodes.node_id)) == len(final.design.nodes)


@pytest.fixture(scope="module")
def arguments(tmp_path_factory):
    return before_improving(tmp_path_factory.mktemp("hamlets"), FORK, grid=LINE, settings=GRID_OR_KITS)


def test_quick_changes_nothing_and_thorough_saves(arguments):
    assert improved(*arguments, "quick")[0] is arguments[0]
    final, saved = improved(*arguments, "thorough")
    assert sum(saved.values()) >= 0.9 * sum(improved(*arguments)[1].values()) > 0
    assert not len(judged(final, arguments[1]).violations)


def test_patches_give_the_same_design_in_any_order(arguments, monkeypatch):
    steps = [
        (kind, move, replace(work, patch_consumers=150)) for kind, move, work in stage._STEPS["standard"]
    ]
    monkeypatch.setitem(stage._STEPS, "standard", steps)
    sizes = []

    def backwards(function, tasks):
        sizes.append(len(tasks))
        return [function(task) for task in tasks[::-1]][::-1]

    (one, saved), (other, _) = improved(*arguments), improved(*arguments, mapper=backwards)
    assert max(sizes) > 1 and sum(saved.values()) > 0 and not len(judged(one, arguments[1]).violations)
    assert np.array_equal(one.design.nodes.xy, other.design.nodes.xy)


def test_a_plant_that_is_only_estimated_is_near_the_sized_one(tmp_path, monkeypatch):
    arguments = before_improving(tmp_path, hamlets(0), grid=LINE, settings={"plant.site_price": 30_000})
    estimated = improved(*arguments)[0].option_costs
    monkeypatch.setattr(choices, "_CLEARLY_DEARER", np.inf)
    sized = improved(*arguments)[0].option_costs
    one, other = (np.array([costs[zone] for zone in sized]) for costs in (estimated, sized))
    assert not np.array_equal(one, other, equal_nan=True)
    np.testing.assert_allclose(one, other, rtol=0.05)


def test_a_rule_that_only_the_evaluator_knows_is_kept(arguments, monkeypatch):
    """Here, that MV may not branch at a junction."""

    def stricter(design, *more):
        result, rows = evaluate(design, *more), np.flatnonzero(design.nodes.kind == "junction")
        columns = dict.fromkeys(vars(result.violations), rows) | {"system": design.nodes.system[rows]}
        return replace(
            result,
            violations=result.violations.join(
                [result.violations, type(result.violations)(**columns | {"xy": design.nodes.xy[rows]})]
            ),
        )

    assert "junction" in improved(*arguments)[0].design.nodes.kind
    monkeypatch.setattr(judge, "evaluate", stricter)
    assert "junction" not in improved(*arguments)[0].design.nodes.kind


@pytest.fixture(scope="module")
def plans(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plans")
    with mock.patch.dict(stage._STEPS, standard=[]):
        unimproved = plan_of(folder, FORK, grid=LINE, settings=GRID_OR_KITS)
    return unimproved, plan_of(folder, FORK, grid=LINE, settings=GRID_OR_KITS)


def test_the_regional_figures_stay_those_of_the_regional_model(plans):
    plain, standard = (plan.summary for plan in plans)
    assert not any(plain["improvement"].values())
    assert standard["regional"] == pytest.approx(plain["regional"], abs=1e-5)
    assert plain["annual_cost"] - standard["annual_cost"] == pytest.approx(
        sum(standard["improvement"].values())
    )


def test_the_zones_describe_the_improved_plan(plans):
    plan = plans[1]
    zones, people = plan.zones.set_index("zone_id"), plan.consumers.dropna(subset="zone_id")
    by_zone = people.groupby("zone_id")
    assert zones["n_consumers"].tolist() == by_zone.size().tolist()
    assert zones["n_connected"].tolist() == by_zone["system_id"].count().tolist()
    np.testing.assert_allclose(zones["cost_standalone"], by_zone["standalone_cost"].sum())
    connected = people.dropna(subset="system_id")
    assert zones.geometry[connected["zone_id"]].contains(connected.geometry, align=False).all()
    # What a zone adds is at least its own part of the cost, and at most that with all the MV.
    on_grid, lines = zones[zones["choice"] == "grid"], plan.costs["component"].isin(["mv", "grid_connection"])
    whole = by_zone["annual_cost"].sum()[on_grid.index].sum()
    assert whole - plan.costs["annual_cost"][lines].sum() - 1 <= on_grid["cost_grid"].sum() <= 1.02 * whole


def test_an_improved_plan_reprices_to_itself_and_reports_its_savings(plans, tmp_path):
    plan = plans[1]
    regionplan.save_plan(plan, tmp_path / "plan")
    again = regionplan.reprice_plan(tmp_path / "plan").summary
    for key in ("annual_cost", "regional", "improvement"):
        assert again[key] == pytest.approx(plan.summary[key])
    assert not again["edits"] and not again["violations"]
    report = (tmp_path / "plan" / "report.html").read_text("utf-8")
    assert "the bound and the gap are not this plan's" in report and "Branching MV at junctions" in report
    dearer = regionplan.reprice_plan(plan, {"network.pole_cost": 300}).summary
    assert not any(dearer["improvement"].values())


def test_a_second_run_takes_the_stage_from_the_cache(tmp_path):
    region, store = region_of(tmp_path, village(40), grid=LINE), StageStore()
    first, second = (regionplan.plan_region(region, workers=1, cache=store) for _ in range(2))
    assert store.reused.count("improvement") == 1
    assert first.summary["annual_cost"] == second.summary["annual_cost"]


@pytest.mark.parametrize("case", ["line", "point, no kits"])
def test_the_regional_model_alone_moves_transformers_and_forks_a_line(tmp_path, case):
    given = CASES[case] | {"settings": GRID_OR_KITS | CASES[case].get("settings", {})}
    start, ground = before_improving(tmp_path, FORK, **given)
    with mock.patch.dict(stage._STEPS, thorough=[("consumers", lambda patch, work: patch.zones, Work(0))]):
        final, saved = improved(start, ground, "thorough")
    before, after = judged(start, ground), judged(final, ground)
    assert before.annual_cost - after.annual_cost == pytest.approx(saved["transformers"])
    assert (final.design.nodes.kind == "junction").sum() == 1 and not len(after.violations)
    old, new = (each.design.nodes.xy[each.design.nodes.kind == "transformer"] for each in (start, final))
    assert new[:, 0].sum() < old[:, 0].sum()  # towards the grid
    [layout] = final.layouts
    assert layout.lower_bound == pytest.approx(layout.objective, rel=0.001)
