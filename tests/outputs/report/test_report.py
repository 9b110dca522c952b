import re

import pytest

import regionplan
from regionplan.errors import InputError
from regionplan.inputs.settings.file import to_plain
from tests.inputs.geodata import frame, point
from tests.outputs.report.pages import Page, report
from tests.outputs.small_plan import TITLE, small_plan
from tests.planning.small_regions import SETTINGS, village


def dotted_keys(table, prefix=""):
    for key, value in table.items():
        yield from dotted_keys(value, f"{prefix}{key}.") if isinstance(value, dict) else [prefix + key]


def test_names_are_text_and_nothing_is_fetched(tmp_path):
    plan = small_plan()
    plan.summary["currency"] = "<u>"
    page = Page(report(plan, tmp_path))
    assert {TITLE, "=1+1", "<b>", *plan.summary["warnings"]} <= set(page.texts)
    assert [tag for tag, _ in page.tags if tag in ("script", "img", "u")] == ["script"] * 3
    assert all(
        "src" not in attrs and attrs.get("href", "#").startswith(("#", "data:", "sites/"))
        for _, attrs in page.tags
    )


def test_every_setting_the_gap_and_a_missed_target_are_stated(tmp_path):
    plan = small_plan(**{"rollout.budget_per_year": 1000, "demand.custom.mill.kwh_per_year": 4321})
    page = Page(report(plan, tmp_path))
    assert set(dotted_keys(to_plain(plan.settings))) - set(page.texts) == {"name"}
    text = " ".join("".join(page.texts).split())
    for words in ("a gap of 0.2%", "That would take 3,500 USD a year", "demand.custom.mill.kwh_per_year4321"):
        assert words in text


def test_what_was_not_given_is_said_to_be_assumed(tmp_path):
    notes = (
        "No budget was given",
        "The tariff is regionplan's default",
        "Nobody was marked as having power",
    )
    plan = small_plan()
    plan.summary["consumers"]["existing"] = 0
    text = report(plan, tmp_path).read_text(encoding="utf-8")
    assert all(note in text for note in notes)
    plan = small_plan(**{"rollout.budget_per_year": 9000, "finance.tariff_per_kwh": 0.25})
    text = report(plan, tmp_path).read_text(encoding="utf-8")
    assert not any(note in text for note in notes)


def test_the_overview_accounts_for_every_building(tmp_path):
    plan = small_plan()
    plan.summary.update(buildings_read=30, buildings_dropped=4)  # of which 17 consumers take one each
    texts = Page(report(plan, tmp_path)).texts
    assert texts[texts.index("Sharing a compound's connection") + 1] == "9"


def test_a_catalogue_is_a_table_with_units(tmp_path):
    kits = [{"name": "Lamp <1>", "pv_kwp": 0.05, "battery_kwh": 0.2, "inverter_kw": 0.1, "price": 1250}]
    texts = [
        text for text in Page(report(small_plan(**{"standalone.kits": kits}), tmp_path)).texts if text.strip()
    ]
    start = texts.index("Lamp <1>")
    headings = ["Name", "PV", "kWp", "Battery", "kWh", "Inverter", "kW", "Price", "USD"]
    assert texts[start - len(headings) : start + 5] == [*headings, "Lamp <1>", "0.05", "0.2", "0.1", "1,250"]


def test_the_base_map_is_a_setting(tmp_path):
    def policy_and_button(url):
        tags = Page(report(small_plan(**{"report.base_map_url": url}), tmp_path)).tags
        policy = next(attrs["content"] for _, attrs in tags if "http-equiv" in attrs)
        return policy.partition("img-src")[2].split(), [a for _, a in tags if a.get("id") == "base-map"]

    assert policy_and_button("") == (["data:"], [])
    sources, (button,) = policy_and_button("https://tiles.example.org/{z}/{x}/{y}.png")
    assert sources == ["data:", "https://tiles.example.org"]
    assert (button["aria-pressed"], button["data-credit"]) == ("false", "Base map: tiles.example.org")
    for wrong in (
        "tiles.example.org/{z}/{x}/{y}",
        "https://{s}.example.org/{z}/{x}/{y}",
        "https://example.org/a",
    ):
        with pytest.raises(InputError, match=r"report\.base_map_url.*\{z\}, \{x\} and \{y\}"):
            small_plan(**{"report.base_map_url": wrong})


def words(plan, folder):
    return " ".join(" ".join(Page(report(plan, folder)).texts).split())


def test_returns_are_those_of_the_financial_model_and_no_irr_says_why(funded_plan, tmp_path):
    found, text = regionplan.financial_model(funded_plan).summary, words(funded_plan, tmp_path)
    assert f"net present value of {found['npv']:,.0f} USD" in text
    assert f"(IRR) is {round(100 * found['project_irr'], 1):g}%" in text
    served = sum(totals["connections"] for totals in funded_plan.summary["by_mode"].values())
    assert f"{served:.0f} of the new connections would get a bill above" in text  # nobody can pay 5 a month
    assert "(IRR) is none: " in words(
        small_plan(**{"finance.tariff_per_kwh": 0, "finance.salvage_share": 0}), tmp_path
    )


def test_a_decision_that_serves_fewer_within_a_budget_is_not_called_cheaper(funded_plan, tmp_path):
    fewer = (
        funded_plan.summary["consumers"]["unfunded"]
        - funded_plan.summary["decisions"]["free_consumers"]["unfunded"]
    )
    text = words(funded_plan, tmp_path)
    assert fewer > 0 and f"they serve {fewer} fewer" in text and "to a cheaper plan" not in text


def test_hydro_is_listed_and_its_assumed_season_bears_on_its_system(tmp_path):
    homes = frame([point(*xy) for xy in village(30, radius_m=90)])
    falls = frame([point(0, 200), point(0, 14_000)], name=["Mill", "Far"], flow_m3s=[3, 3], head_m=[60, 60])
    quick = SETTINGS | {"planning.effort": "quick", "demand.household.kwh_per_year": 3000}
    plan = regionplan.plan_region(regionplan.load_region(homes, hydro=falls, overrides=quick), workers=1)
    text = words(plan, tmp_path)
    assert f"Mill Mini-grid 1 {plan.systems['hydro_kw'][0]:.1f}" in text and "Far not used" in text
    assert re.search("have not been measured Bears on [^,]+, all of the investment", text)


def test_every_kind_of_plan_survives_repricing(funded_plan, staged_plan, tmp_path):
    dearer = {"fuel.price_per_l": 3, "pv.price_factor": 2}
    text = words(regionplan.reprice_plan(funded_plan, dearer), tmp_path)
    assert "What they cost is not known" in text and "The plan is over its budget" in text
    assert "Mini-grids that the grid will come near" in words(
        regionplan.reprice_plan(staged_plan, dearer), tmp_path
    )


def test_shillings_have_no_cents_and_no_two_sentences_run_together(tmp_path):
    text = words(small_plan(**{"economics.currency": "UGX", "economics.exchange_rate": 3700}), tmp_path)
    assert "At a tariff of 1,480 " in text and "Grid energy 444 " in text
    assert (
        re.findall(r"\w+[a-z]\.[A-Z]\w+", text[text.index("new connections") : text.index("Every setting")])
        == []
    )
