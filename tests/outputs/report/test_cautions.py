import re
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

import regionplan
from regionplan.outputs.report.cautions.ranking import rank_cautions
from regionplan.outputs.report.cautions.topics import TOPICS
from tests.outputs.small_plan import small_plan

CAPEX = 21_000 + 10_000 + 4_000  # the grid, the mini-grid and the kits
DEMAND = "Default demand is used, not a survey of this region (kWh a year: household 365)."
UNCHECKED = "With no substation known, nothing checks that the existing grid can carry the new load: 3 kW."
SYNTHETIC = "There is no hourly sun, so the weather is a synthetic year for the latitude."
ARRAY = "does not give the size of its array, and was read as W per kWp."


def ranked(plan, *warnings):
    return {each.title or each.texts[0]: each for each in rank_cautions(plan, warnings)}


def test_they_are_ranked_by_the_investment_that_rests_on_them():
    found = ranked(small_plan(), f"a.csv: {ARRAY}", "Something new.", SYNTHETIC, UNCHECKED, DEMAND)
    assert [(title.split()[:3], each.stake, each.is_minor) for title, each in found.items()] == [
        (["Demand", "is", "assumed,"], pytest.approx(CAPEX), False),
        (["Prices", "are", "generic,"], CAPEX, False),
        (["Nobody", "has", "checked"], pytest.approx(21_000), False),
        (["The", "sunshine", "is"], 14_000, False),
        (["Something", "new."], None, False),
        (["Some", "files", "had"], None, True),
    ]
    assert found["The sunshine is made up or doubtful"].amount == "Bears on 14k USD, 40% of the investment"


def test_repeats_are_merged_and_nothing_is_lost():
    found = ranked(
        small_plan(), f"a.csv: {ARRAY}", f"b.csv: {ARRAY}", f"a.csv: {ARRAY}", "c.csv declares no CRS."
    )
    assert found["Some files had to be interpreted"].texts == [
        f"a.csv, b.csv: {ARRAY}",
        "c.csv declares no CRS.",
    ]
    every = [f"Said {k}: {phrase}." for k, topic in enumerate(TOPICS) for phrase in topic.phrases]
    assert sorted(text for each in rank_cautions(small_plan(), every) for text in each.texts) == sorted(every)


def test_prices_are_generic_until_they_are_set_even_in_another_currency():
    title = "Prices are generic, not local quotations"
    shillings = {"economics.currency": "UGX", "economics.exchange_rate": 3700}
    assert ranked(small_plan(**shillings))[title].stake == CAPEX
    own = {"pv.price_factor": 1.2, "standalone.price_factor": 0.9, "fuel.price_per_l": 1.7}
    partly = ranked(small_plan(**own))[title]
    assert partly.stake == 21_000
    assert partly.meaning.startswith("The prices of MV lines and grid energy are")


def test_that_nobody_has_power_bears_on_those_near_the_grid():
    plan, title = small_plan(), "Nobody was marked as having power already"
    assert title not in ranked(plan)
    plan.summary["consumers"]["existing"] = 0
    near = plan.consumers.distance(plan.existing_grid.union_all()) <= 600
    assert f"the {near.sum()} consumers within 600 m" in ranked(plan)[title].meaning
    shifted = replace(
        plan, existing_grid=plan.existing_grid.set_geometry(plan.existing_grid.translate(900, 0))
    )
    near = plan.consumers.distance(shifted.existing_grid.union_all()) <= 600
    assert 0 < ranked(shifted)[title].stake == plan.consumers["capex"][near].sum() < CAPEX


def test_a_plan_with_no_grid_says_so_unless_the_grid_was_ruled_out():
    for modes, is_said in ((["grid", "standalone"], True), (["standalone"], False)):
        plan = small_plan(**{"supply.modes": modes})
        plan = replace(plan, existing_grid=plan.existing_grid.iloc[:0])
        assert ("The plan knows of no existing grid" in ranked(plan)) == is_said


def test_left_out_buildings_are_counted_as_the_overview_counts_them():
    plan = small_plan()
    plan.summary.update(buildings_read=1171, buildings_dropped=171)
    reasons = ["smaller than buildings.min_area_m2 = 6"] * 165 + ["repeated"] * 6 + [None] * 1000
    plan = replace(plan, buildings=pd.DataFrame({"dropped": reasons}))
    found = ranked(plan, "Of 1,171 buildings read, these are left out: 6 repeated.")
    assert (
        "too small (165) and repeated (6)"
        in found["171 of 1,171 buildings are not counted as customers"].meaning
    )


def test_the_words_for_officials_name_no_setting():
    assert not [topic.title for topic in TOPICS if "_" in topic.title + topic.meaning]


def test_every_phrase_is_still_said_somewhere():
    """A warning that is reworded would otherwise lose its topic in silence."""
    paths = [path for path in Path(regionplan.__file__).parent.rglob("*.py") if "cautions" not in path.parts]
    source = "".join(path.read_text(encoding="utf-8") for path in paths)
    phrases = [phrase for topic in TOPICS for phrase in topic.phrases if phrase not in source]
    wrapped = re.sub(r'"\s*\n\s*f?"', "", source)
    assert [phrase for phrase in phrases if phrase not in wrapped] == []
