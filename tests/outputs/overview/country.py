"""A tiny synthetic country, planned a part at a time."""

import json
from dataclasses import replace

import numpy as np
import shapely

import regionplan
from regionplan.outputs.folder.saving import replace_folder
from regionplan.outputs.overview import National, Part, save_part, write_overview
from tests.inputs.geodata import ORIGIN, UTM, frame, line, point
from tests.planning.small_regions import SETTINGS, village

WEST, EAST, EMPTY = "=West <b>", "Ñ/East</script>", "Nobody"
QUICK = SETTINGS | {
    "site.crs": UTM,
    "planning.effort": "quick",
    "clustering.method": "agglomerative",
    "demand.household.kwh_per_year": 1000,
}
# The rate of return and the tax of the whole are not the sums of the parts'.
TERMS = {"finance.tax_rate": 0.3, "finance.debt_share": 0.5, "finance.can_pay_per_month": 20}
PACE = {"rollout.budget_per_year": 12_000, "rollout.first_year": 2030}
PARTS = [
    Part("districts/West_b", WEST, 1),
    Part("districts/Ñ_East/1", "East 1", 2),
    Part("districts/Ñ_East/2", "East 2", 2),
]
# The first village lies across the border, at x = 40, and the last home is in no district.
PLACES = [
    np.vstack([village(24, radius_m=90), [[-4000, 3000], [-4500, 4000]]]),
    np.vstack([village(16, 900, 100, 70, seed=1), village(20, 14_000, 9000, 70, seed=2)]),
    np.vstack([village(26, 19_000, 3000, 70, seed=3), [[12_000, 5000], [26_000, 0]]]),
]


def area(west, east):
    return shapely.box(*(ORIGIN + np.array([west, -3000])), *(ORIGIN + np.array([east, 12_000])))


def region_of(xy, settings=None, **inputs):
    return regionplan.load_region(
        frame([point(*each) for each in xy]), **inputs, overrides=QUICK | (settings or {})
    )


def plan_parts(places, settings=None, **inputs):
    """The plan of each part, and what is the whole's. Like a country's, the parts share their weather."""
    whole = region_of(np.vstack(places), settings, **inputs)
    regions = [replace(region_of(xy, settings, **inputs), lon=whole.lon, lat=whole.lat) for xy in places]
    plans = [regionplan.plan_region(region, workers=1) for region in regions]
    return plans, National(whole.settings, whole.crs, whole.districts, whole.grid)


def plan_country():
    districts = frame(
        [area(-5000, 40), area(40, 20_000), area(20_000, 21_000)],
        name=[WEST, EAST, EMPTY],
        code=["W1", "E2", "N3"],
    )
    grid = frame([line((-3000, 9000), (-3000, 11_000)), line((-2000, -300), (2000, -300))])
    return plan_parts(PLACES, TERMS | PACE | {"inputs.districts": districts}, grid=grid)


def save_country(out, plans, national, parts=None):
    parts = parts or [Part(f"parts/{k + 1}", f"Part {k + 1}") for k in range(len(plans))]
    with replace_folder(out) as root:
        for part, plan in zip(parts, plans, strict=True):
            save_part(plan, root / part.path)
        write_overview(root, parts, national)
    return out


def summary_of(folder):
    return json.loads((folder / "summary.json").read_bytes())
