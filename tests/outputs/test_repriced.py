"""What a repriced plan has that a first one lacks reaches every output, and an edited one reaches none."""

import json
from dataclasses import replace
from xml.etree import ElementTree

import pandas as pd
import pytest

import regionplan
from regionplan import plots
from regionplan.cli.totals import print_summary
from regionplan.model.saved import checksums
from regionplan.outputs import style
from tests.network.power_flow import drop_pct, solved
from tests.outputs.desktop import count_pixels, open_in_qgis
from tests.outputs.report.pages import Page, point_at
from tests.outputs.small_plan import EDIT, FAULT, repriced_plan


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder = regionplan.save_plan(repriced_plan(), tmp_path_factory.mktemp("repriced"))
    regionplan.export_plan(folder, folder)
    return folder


def test_the_report_starts_with_violations_and_edits_and_claims_no_bound(out):
    texts = Page(out / "report.html").texts
    first_table = texts.index("Mode")
    assert texts.index(f"System 7, line to node 204: {FAULT}") < texts.index(EDIT) < first_table
    assert "No bound is known" in texts
    assert "a gap of" not in "".join(texts)


def test_the_command_line_claims_no_bound(capsys):
    print_summary(repriced_plan(), "out")
    said = capsys.readouterr().out
    assert "No bound is known" in said
    assert "100.00%" not in said


def test_chromium_marks_violations_and_junctions(chromium, out):
    plan = repriced_plan()
    chromium.open(out / "report.html")
    assert count_pixels(chromium.canvas(), style.VIOLATION_COLOUR) > 30
    assert point_at(chromium, plan, plan.violations.geometry[0]) == f"Broken limit at node 204\n{FAULT}"
    assert point_at(chromium, plan, plan.nodes.geometry.iloc[-1]).startswith("MV junction: Grid 1")
    assert chromium.errors() == []


def test_qgis_draws_violations(out, tmp_path):
    open_in_qgis(out, tmp_path / "map.png")
    assert count_pixels((tmp_path / "map.png").read_bytes(), style.VIOLATION_COLOUR) > 10


def test_the_exports_list_violations(out):
    (feature,) = json.loads((out / "plan_violations.geojson").read_text(encoding="utf-8"))["features"]
    assert feature["properties"]["text"] == FAULT
    kml = ElementTree.parse(out / "plan.kml")
    assert {"Broken limits", FAULT, "MV junction 301"} <= {name.text for name in kml.iterfind(".//{*}name")}
    styles = {f"#{look.get('id')}" for look in kml.iterfind(".//{*}Style")}
    assert {url.text for url in kml.iterfind(".//{*}styleUrl")} <= styles
    sheets = pd.read_excel(out / "plan.xlsx", sheet_name=None)
    assert sheets["Violations"]["text"].tolist() == [FAULT]
    assert EDIT in sheets["Summary"]["value"].tolist()


@pytest.mark.parametrize(("system_id", "n_violations", "n_buildings"), [(1, 0, 10), (7, 1, 4)])
def test_an_export_of_one_system_has_its_own_rows(tmp_path, system_id, n_violations, n_buildings):
    (path,) = regionplan.export_plan(repriced_plan(), tmp_path, "xlsx", systems=[system_id])
    sheets = pd.read_excel(path, sheet_name=None)
    assert (len(sheets.get("Violations", [])), len(sheets["Buildings"])) == (n_violations, n_buildings)


def test_figures_show_violations_and_do_not_call_an_unknown_cost_not_on_offer():
    plan = repriced_plan()

    def key(figure):
        return {text.get_text() for text in figure.legends[0].get_texts()}

    assert "Broken limits: 1" in key(plots.plot_plan(plan)) & key(plots.plot_network(plan, 7))
    assert key(plots.plot_network(plan, 1)) & {"MV junction", "Broken limits: 1"} == {"MV junction"}
    assert {text.get_text() for text in plots.plot_choice(plan, 1).axes[0].texts} == {"not known"}


def test_a_junction_is_built_with_the_first_zone_behind_it():
    plan = repriced_plan()
    schedule = regionplan.schedule_rollout(plan, budget_per_year=1000)
    nodes = schedule.nodes.set_axis(plan.nodes["node_id"])
    lines = schedule.lines.set_axis(plan.lines["to_node"])
    assert nodes[101] < nodes[102]
    assert {*nodes[[301, 302]], *lines[[301, 302, 102]]} == {nodes[102]}


@pytest.mark.pandapower
def test_power_flows_through_junctions():
    drops = drop_pct(solved(repriced_plan(), 1), "mv")
    assert 0 < drops[101] < drops[301] < drops[302] < drops[102]


@pytest.mark.pandapower
def test_a_transformer_has_the_losses_of_the_unit_that_it_names():
    units = [{"kva": 25, "cost": 1, "no_load_w": watts, "load_loss_w": 5 * watts} for watts in (100, 40)]
    plan = repriced_plan(**{"mv.transformers": [*units, units[0] | {"kva": 50}]})
    plan.nodes.loc[plan.nodes["node_id"] == 102, "transformer"] = "25 kVA (2)"
    plan.nodes.loc[plan.nodes["node_id"] == 103, ["transformer", "transformer_kva"]] = "2 x 25 kVA (2)", 50
    found = regionplan.to_pandapower(replace(plan, checksums=None), 1).trafo
    assert found["pfe_kw"].tolist() == pytest.approx([0.1, 0.04, 0.08])
    assert found["vkr_percent"].tolist() == pytest.approx([2.0, 0.8, 0.8])


USES = {
    "to_networkx": lambda plan: regionplan.to_networkx(plan, 7),
    "district_totals": regionplan.district_totals,
    "schedule_rollout": regionplan.schedule_rollout,
    "minigrid_finance": regionplan.minigrid_finance,
    "study_adequacy": lambda plan: regionplan.study_adequacy(system=plan.system(7)),
    "study_expansion": lambda plan: regionplan.study_expansion(system=plan.system(7)),
    "study_interconnection": lambda plan: regionplan.study_interconnection(system=plan.system(7)),
    "to_pandapower": lambda plan: regionplan.to_pandapower(plan, 7),
    "plot_plan": plots.plot_plan,
    "plot_costs": plots.plot_costs,
    "plot_access": plots.plot_access,
    "plot_network": lambda plan: plots.plot_network(plan, 7),
    "plot_dispatch": lambda plan: plots.plot_dispatch(plan, 7),
    "plot_choice": lambda plan: plots.plot_choice(plan, 1),
    "plot_pricing": lambda plan: plots.plot_pricing([plan]),
}


@pytest.mark.parametrize("use", USES)
def test_an_edited_plan_gives_no_stale_figure(use):
    plan = repriced_plan()
    plan.systems.loc[1, "pv_kwp"] = 20.0
    with pytest.raises(regionplan.InputError, match=r"systems\.pv_kwp.*Reprice it first"):
        USES[use](plan)


def test_a_save_looks_for_edits_once(tmp_path, monkeypatch):
    plan, calls, checksums_of = repriced_plan(), [], checksums.checksums_of
    monkeypatch.setattr(checksums, "checksums_of", lambda tables: calls.append(1) or checksums_of(tables))
    regionplan.save_plan(plan, tmp_path)
    assert len(calls) == 1
