"""A country read in tiny pieces and tiles, against the same files in one piece."""

import pickle
import re

import numpy as np
import pandas as pd
import pytest
import shapely

from regionplan.demand.consumers import make_consumers
from regionplan.demand.shelved import read_consumers, read_roofs
from regionplan.errors import InputError
from regionplan.fingerprint import fingerprint
from regionplan.inputs.country import buildings as passes
from regionplan.inputs.country import count_roughly, load_up_to, read_country, region_settings
from regionplan.inputs.region import read_region
from regionplan.inputs.vector import formats
from regionplan.resources.year import solar_scale
from regionplan.tasks import run_here
from tests.demand.shelved.countries import assert_same, both_ways, districts, huts, in_tiles, table_of
from tests.inputs.geodata import ORIGIN, UTM, frame, line, point, save, save_raster, square, write


def _slow(*values):
    return [pytest.param(value, marks=pytest.mark.slow) for value in values]


@pytest.fixture
def tiny_pieces(monkeypatch):
    monkeypatch.setattr(passes, "PIECE_BUILDINGS", 80)
    monkeypatch.setattr(formats, "BATCH_FEATURES", 90)


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plain")
    return both_ways(folder, save(huts(confidence=[0.9, 0.9, 0.9, 0.3]), folder / "huts.gpkg"))


@pytest.mark.parametrize("suffix", [".gpkg", *_slow(".fgb", ".shp", ".parquet", ".csv")])
def test_a_file_read_by_ranges_gives_the_same_consumers(tmp_path, tiny_pieces, suffix):
    roofs = huts(confidence=[0.9, 0.9, 0.3], use=["", "", "shop", "", "ruins", "", "yurt"], plot=[1, 2, 3])
    path = tmp_path / f"huts{suffix}"
    if suffix == ".parquet":
        roofs.to_parquet(path, row_group_size=50)
    elif suffix == ".csv":
        roofs.to_wkt(rounding_precision=-1).to_csv(path, index=False)
    else:
        save(roofs, path)
    tiled = assert_same(tmp_path, path, side=40, overrides={"buildings.keep_columns": ["plot"]})
    assert 240 <= count_roughly(tiled.country.region.given_settings) <= 242


@pytest.mark.parametrize("odd_line", ["", *_slow("\n", "32.56,north\n")])
def test_a_table_is_read_by_ranges_only_if_each_line_is_a_row(tmp_path, tiny_pieces, odd_line):
    rows = [f"{place.x:.7f},{place.y:.7f}\n" for place in huts().representative_point()]
    path = write(tmp_path / "homes.csv", "".join(["lon,lat\n", *rows[:200], odd_line, *rows[200:]]))
    if "north" in odd_line:
        with pytest.raises(InputError, match=r"homes\.csv: line 202,"):
            in_tiles(region_settings(path), tmp_path)
        return
    assert_same(tmp_path, path, side=60)
    records = [file.read_text() for file in (tmp_path / "work" / "buildings").glob("*.json")]
    assert sum("headers" in text for text in records) == 2
    assert sum("needs_whole" in text for text in records) == bool(odd_line)


@pytest.mark.slow
def test_repeats_strays_ids_and_kept_columns_are_judged_over_all_files(tmp_path, tiny_pieces):
    roofs = huts(ref=[f"r{number % 230}" for number in range(240)], plot=[1, 2])
    survey = roofs.iloc[::7].assign(
        geometry=roofs.geometry.iloc[::7].representative_point(), use="shop", plot=0.5
    )
    odd = frame([square(900_000, 0, 5), None, line((0, 0), (9, 9))], ref=["far", None, "line"])
    files = [
        save(one, tmp_path / f"{name}.gpkg")
        for name, one in zip("abcd", (roofs, roofs[100:150], survey, odd), strict=True)
    ]
    overrides = {"buildings.id_column": "ref", "buildings.keep_columns": ["plot"]}
    tiled, region, whole = both_ways(tmp_path, *files, overrides=overrides)
    assert tiled.shelved.dropped == {"with no usable place or outline": 2, "far from the rest": 1}

    def heads(texts):
        return {re.sub(r"another: .*", "", text) for text in texts}

    assert heads(tiled.warnings) == heads({*region.warnings, *whole.warnings})


def test_facilities_power_and_every_kind_of_demand(tmp_path):
    roofs = save(huts(kwh_per_year=[np.nan, np.nan, 300.0]), tmp_path / "huts.gpkg")
    places = [(1990, 30), (9000, 480), (8000, 480), (4100, 2010), (9000, 2400), (9000, 2700), (-5, 5)]
    names = ["Ara School", "Bor HC III", "Bor HC III", "Cam borehole", "Dol School", "Eri School", "Fay mill"]
    west, north = ORIGIN[0] - 1000, ORIGIN[1] + 3000
    raster = save_raster(
        tmp_path / "kwh_year.tif", np.arange(100.0, 132).reshape(4, 8), west, north, 1000, UTM
    )
    tiled = assert_same(
        tmp_path,
        roofs,
        facilities=save(frame([point(*xy) for xy in places], name=names), tmp_path / "list.gpkg"),
        grid=frame([line((6030, 5000), (6030, 7000))]),
        exclude=frame([square(1000, 4000, 60)]),
        villages=frame([point(0, 0), point(4000, 2000)], name=["Ara", "Cam"]),
        overrides={
            "inputs.electrified": frame([square(2000, 0, 50), point(9000, 500)]),
            "inputs.districts": districts(kwh_year=[200, 250, None]),
            "inputs.demand": raster,
            "demand.district_column": "kwh_year",
            "buildings.demand_column": "kwh_per_year",
            "buildings.electrified_within_m": 20,
        },
    )
    assert set(tiled.consumers.demand_source) == {"class", "column", "district", "raster"}


@pytest.mark.parametrize("key", ["census.households_column", *_slow("demand.district_access_column")])
def test_a_district_is_taken_whole_however_it_is_tiled(tmp_path, key):
    areas = districts(homes=[50, 75, 20], rate=[30, 0.5, 60])
    # A border through a home would change how many are found before the census is matched.
    roofs = huts() if "access" in key else huts().drop(index=range(40, 80))
    overrides = {"inputs.districts": areas, key: "rate" if "access" in key else "homes"}
    grid = frame([line((3000, 0), (3000, 9000))])
    tiled = assert_same(tmp_path, save(roofs, tmp_path / "huts.gpkg"), grid=grid, overrides=overrides)
    assert tiled.shelved.census or tiled.consumers.existing.any()


@pytest.mark.slow
def test_chances_are_percentages_in_every_piece_if_in_one(tmp_path, tiny_pieces):
    roofs = save(huts(chance=[0.9] * 90 + [50.0] * 150), tmp_path / "huts.gpkg")
    settings = region_settings(roofs, overrides={"buildings.access_column": "chance"})
    tiled, whole = in_tiles(settings, tmp_path), make_consumers(read_region(settings, {}))
    assert tiled.consumers.existing.sum() == pytest.approx(whole.existing.sum(), abs=3)
    assert any("ranked within each tile" in text for text in tiled.warnings)


def test_a_message_that_is_of_one_piece_says_so(tmp_path, tiny_pieces):
    roofs = save(huts(kwh_year=[np.nan] * 90 + [200.0] * 150), tmp_path / "huts.gpkg")
    settings = region_settings(roofs, overrides={"buildings.demand_column": "kwh_year"})
    country = read_country(settings, tmp_path, run_here)
    assert country.warnings == (
        "huts.gpkg: the column 'kwh_year' holds no figure, so it has no effect. (That is in its rows 1 to "
        "90.)",
    )
    assert country.notes[-1].endswith(
        "70 buildings, in kwh/year: a median of 200 kWh a year. (That is in its rows 91 to 160, and much the "
        "same holds in 1 other piece.)"
    )


def _counts(folder):
    counts = np.random.default_rng(1).poisson(3, (9, 14)).astype("float32")
    return save_raster(folder / "buildings.tif", counts, 32.545, 3.31, 0.008)


@pytest.mark.parametrize("kind", ["boundary", *_slow("raster", "settlements", "filling")])
def test_counts_place_the_same_consumers(tmp_path, tiny_pieces, monkeypatch, kind):
    monkeypatch.setattr("regionplan.inputs.population.cells._SQUARE_M", 7000)
    inputs, arguments = [], {"population": _counts(tmp_path), "side": 40}
    if kind == "boundary":
        arguments["boundary"] = frame([square(4000, 2000, 5000)])
    if kind == "settlements":
        shapes = [point(0, 0), square(2000, 0, 400), point(9000, 0)]
        arguments["population"] = save(frame(shapes, population=[400, 600, 90]), tmp_path / "towns.gpkg")
    if kind == "filling":
        inputs = [save(huts(), tmp_path / "huts.gpkg")]
        arguments |= {
            "boundary": frame([square(4000, 2000, 11_000)]),
            "overrides": {"population.fill_beyond_m": 900},
        }
    tiled = assert_same(tmp_path, *inputs, **arguments)
    assert tiled.consumers.placed.any()
    assert count_roughly(tiled.country.region.given_settings) >= tiled.country.n_read - 1


@pytest.mark.parametrize(
    ("roofs", "arguments"),
    [
        (lambda: frame([line((0, 0), (9, 9))]), {}),
        (lambda: frame([square(0, 0, 500), square(9000, 0, 500)]), {}),
        (lambda: huts(3, confidence=[0.1]), {}),
        (lambda: huts(3), {"boundary": frame([square(90_000, 0, 500)])}),
        (lambda: huts(3), {"overrides": {"buildings.class_column": "kind"}}),
        (lambda: huts(3), {"overrides": {"buildings.min_area_m2": 900}}),
        (lambda: huts(3, kwh_year=[0.1]), {"overrides": {"buildings.demand_column": "kwh_year"}}),
    ],
)
def test_the_same_files_are_refused_in_the_same_words(tmp_path, roofs, arguments):
    settings = region_settings(save(roofs(), tmp_path / "huts.gpkg"), **arguments)
    with pytest.raises(InputError) as whole:
        make_consumers(read_region(settings, {}))
    with pytest.raises(InputError) as tiled:
        in_tiles(settings, tmp_path, side=60)
    assert str(tiled.value) == str(whole.value)


def test_picked_consumers_share_out_every_building_once(plain):
    tiled, _, whole = plain
    region, tiles = tiled.country.region, tiled.shelved.tiles
    is_even = [np.arange(tile.n_consumers) % 2 == 0 for tile in tiles]
    halves = [
        read_consumers(region, [(t, even ^ odd) for t, even in zip(tiles, is_even, strict=True)])
        for odd in (False, True)
    ]
    ids = pd.concat([half.buildings["source_id"] for half in halves])
    assert ids.is_unique
    assert len(ids) + sum(tiled.shelved.dropped.values()) == len(whole.buildings)
    for half in halves:
        assert (half.buildings["source_id"].to_numpy()[half.node_id] == half.source_id).all()
        assert (half.buildings["node_id"].value_counts()[half.node_id] == half.n_buildings).all()


def test_roofs_are_those_of_the_region(plain):
    tiled, region, _ = plain
    area = line((0, 0), (4100, 1990)).buffer(30)
    expected = region.footprints[shapely.intersects(region.footprints, area)]
    assert len(expected) > 10
    assert sorted(shapely.to_wkb(read_roofs(tiled.shelved.tiles, area))) == sorted(shapely.to_wkb(expected))


def test_a_changed_district_leaves_the_other_tiles_alone(tmp_path):
    roofs = huts()
    files = [save(roofs[160:], tmp_path / "east.gpkg"), save(roofs[:160], tmp_path / "west.gpkg")]
    settings = region_settings(*files, overrides={"inputs.districts": districts()})
    before = in_tiles(settings, tmp_path / "work")
    area = square(0, 0, 500)
    region = fingerprint(before.country.cropped(area))
    save(roofs[160:225], files[0])
    after = in_tiles(settings, tmp_path / "work")
    is_same = [a.digest == b.digest for a, b in zip(before.shelved.tiles, after.shelved.tiles, strict=True)]
    assert is_same == [tile.bounds[2] < ORIGIN[0] + 8000 for tile in before.shelved.tiles]
    assert fingerprint(after.country.cropped(area)) == region
    assert not all(tile.path.exists() for tile in before.shelved.tiles)


@pytest.mark.slow
def test_a_rerun_repeats_only_the_task_whose_result_is_lost(tmp_path):
    path = save(huts(), tmp_path / "huts.gpkg")
    first = in_tiles(region_settings(path), tmp_path / "work", side=40)
    expected, lost = table_of(first.consumers), first.shelved.tiles[0].path
    lost.write_bytes(b"cut short")
    times = {file: file.stat().st_mtime_ns for file in (tmp_path / "work").rglob("*.parquet")}

    def through_pickle(function, tasks):
        return [function(pickle.loads(pickle.dumps(task))) for task in tasks]

    dearer = region_settings(path, overrides={"fuel.price_per_l": 2})
    again = in_tiles(dearer, tmp_path / "work", through_pickle, side=40)
    assert [file for file, time in times.items() if file.stat().st_mtime_ns != time] == [lost]
    pd.testing.assert_frame_equal(table_of(again.consumers), expected)


def test_a_cropped_region_has_fine_rasters_and_the_countrys_centre(tmp_path, monkeypatch):
    monkeypatch.setattr("regionplan.inputs.raster.file.MAX_CELLS", 2500)
    sun = np.random.default_rng(0).uniform(4, 6, (300, 300))
    west, north = ORIGIN[0] - 10_000, ORIGIN[1] + 20_000
    overrides = {
        "inputs.solar": save_raster(tmp_path / "ghi.tif", sun, west, north, 100, UTM),
        "inputs.margin_km": 1,
    }
    roads, lakes = (
        frame([line((0, 0), (500, 0)), line((9000, 0), (9500, 0))]),
        frame([square(5000, 900, 9000)]),
    )
    settings = region_settings(huts(3), roads=roads, exclude=lakes, overrides=overrides)
    country = in_tiles(settings, tmp_path, side=60).country
    assert country.region.solar.cell_m > 200
    part = pickle.loads(pickle.dumps(country.cropped(square(0, 0, 400))))
    key = fingerprint(part)

    def sun_at(xy):
        return sun[int((north - xy[1]) // 100), int((xy[0] - west) // 100)]

    xy = ORIGIN + 50
    assert solar_scale(part.solar, xy[None], part.centre_xy) == pytest.approx(
        sun_at(xy) / sun_at(part.centre_xy)
    )
    assert fingerprint(part) == key
    assert len(part.roads) == 1
    assert part.exclusions.area == pytest.approx(700 * 2400, rel=0.01)


def test_up_to_a_limit_the_ordinary_region_is_read(tmp_path):
    path = save(huts(), tmp_path / "huts.gpkg")
    assert load_up_to(region_settings(path), 240).buildings_read == 240
    assert load_up_to(region_settings(path), 239) is None
    village = region_settings(path, boundary=frame([square(0, 0, 500)]))
    assert load_up_to(village, 40).buildings_read == 40
    assert load_up_to(village, 39) is None
    counts = region_settings(population=_counts(tmp_path))
    assert load_up_to(counts, total := count_roughly(counts)).buildings_read == total
    assert load_up_to(counts, total - 1) is None
