"""Who and what goes to each part: whole MV trees, and each limited thing once."""

import numpy as np
import shapely

from regionplan.country.parts import gather
from tests.country.lands import GRID, PLACES, box, divided
from tests.inputs.geodata import frame, line, point


def villages(task):
    return "+".join(sorted({name.partition("-")[0] for name in gather(task)[1].source_id}))


def by_villages(tasks):
    return {villages(task): task.region for task in tasks}


def test_with_no_grid_each_village_goes_to_its_own_district(tmp_path):
    tasks = divided(tmp_path, grid=[], settings={"tiles.buildings": 125})
    assert {villages(task): task.earlier.name for task in tasks} == {"a+b+north": "West", "c+east": "East"}
    assert [len(gather(task)[2].zones) for task in tasks] == [3, 2]


def test_a_connection_point_goes_to_one_part_with_all_whom_it_feeds(tmp_path):
    places = {"left": (2000, 0), "right": (4000, 0), "east": PLACES["east"]}
    parts = by_villages(divided(tmp_path, places=places, grid=[point(3000, 0)]))
    assert {name: len(region.grid) for name, region in parts.items()} == {"left+right": 1, "east": 0}


def test_a_line_with_no_limit_is_offered_to_every_part(tmp_path):
    places = {"left": (2000, 0), "right": (4000, 0)}
    parts = by_villages(divided(tmp_path, places=places, grid=[line((3000, -500), (3000, 500))]))
    assert {name: len(region.grid) for name, region in parts.items()} == {"left": 1, "right": 1}


def test_a_line_fed_from_both_ends_is_cut_between_its_substations_with_its_load(tmp_path):
    places = {"one": (500, 1000), "two": (500, 7000), "three": (500, 19_000)}
    ends = frame([point(0, 0), point(0, 20_000)], kva=[5000, 4000])
    grid = frame([shapely.segmentize(line((0, 0), (0, 20_000)), 500)], load_kw=[100.0])
    parts = by_villages(divided(tmp_path, places=places, grid=grid, substations=ends))
    assert {name: region.substations["kva"].tolist() for name, region in parts.items()} == {
        "one+two": [5000],
        "three": [4000],
    }
    length_m, load_kw = np.array([(r.grid.length.sum(), r.grid["load_kw"].sum()) for r in parts.values()]).T
    np.testing.assert_allclose([length_m.sum(), load_kw.sum()], [20_000, 100])
    np.testing.assert_allclose(load_kw / 100, length_m / 20_000)


def test_what_is_built_decided_or_offered_at_one_place_goes_to_one_part(tmp_path):
    x, y = PLACES["east"]
    parts = by_villages(
        divided(
            tmp_path,
            transformers=frame([point(1000, 30_050)], kva=[50]),
            lv_lines=frame([line((1000, 30_050), (1100, 30_050))]),
            hydro=frame([point(x + 500, y)], flow_m3s=[1.0], head_m=[30.0]),
            sites=frame([point(x, y + 400)]),
            decisions=frame(
                [point(x, y), box(-5000, -9000, 50_000, 9000)], mode=["minigrid", "no_standalone"]
            ),
        )
    )
    found = {
        name: (
            len(r.transformers),
            len(r.lv_lines),
            len(r.water.streams),
            len(r.sites_xy),
            [*r.decisions["mode"]],
        )
        for name, r in parts.items()
    }
    assert found == {
        "a+b+c": (0, 0, 0, 0, ["no_standalone"]),
        "north": (1, 1, 0, 0, []),
        "east": (0, 0, 1, 1, ["minigrid", "no_standalone"]),
    }


def test_a_village_that_must_be_on_the_grid_joins_the_line_that_reaches_it(tmp_path):
    decisions = frame([point(*PLACES["east"])], mode=["grid"])
    assert set(by_villages(divided(tmp_path, grid=GRID, decisions=decisions))) == {"a+b+c+east", "north"}


def test_with_nothing_but_the_grid_on_offer_even_a_lone_farm_goes_with_its_connection_point(tmp_path):
    only = {"supply.modes": ["grid"]}
    places = {name: PLACES[name] for name in ("a", "north", "east")}
    tasks = divided(tmp_path, places=places, homes={"east": 1}, grid=[point(0, 0)], settings=only)
    assert [villages(task) for task in tasks] == ["a+east+north"]
