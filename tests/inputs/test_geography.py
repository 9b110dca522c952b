"""Lengths against the ellipsoid, and coordinates that are wrong in the usual ways."""

import geopandas as gpd
import numpy as np
import pyproj
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from regionplan.errors import InputError
from regionplan.inputs.geography import WGS84, choose_crs, crs_text, project_xy
from regionplan.inputs.region import load_region
from tests.inputs.geodata import (
    CENTRES,
    UTM,
    frame,
    line,
    lonlat,
    points_csv,
    save,
    save_raster,
    square,
    village,
    write,
)

EARTH = pyproj.Geod(ellps="WGS84")


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.floats(-180, 180), st.floats(-65, 65), st.floats(0.001, 6), st.floats(0.001, 12), st.booleans())
def test_lengths_stay_within_half_a_percent(lon, lat, short, long, is_wide):
    random = np.random.default_rng(0)
    places = np.array([lon, lat]) + random.uniform(-1, 1, (60, 2)) * (
        (long, short) if is_wide else (short, long)
    )
    places[:, 0] = (places[:, 0] + 180) % 360 - 180
    crs = pyproj.CRS(crs_text(choose_crs(places, None)))
    ends = np.column_stack(EARTH.fwd(*places.T, random.uniform(0, 360, 60), np.full(60, 500.0))[:2])
    lengths = np.hypot(*(project_xy(ends, WGS84, crs) - project_xy(places, WGS84, crs)).T)
    np.testing.assert_allclose(lengths, 500, rtol=0.005)


def test_a_region_across_two_zones_gets_one_of_them():
    assert choose_crs(np.array([[35.8, -3.0], [36.4, -3.2]]), None).to_epsg() == 32737


def test_a_continent_is_refused():
    with pytest.raises(InputError, match="too far for one flat map"):
        choose_crs(np.array([[0.0, 20.0], [40.0, 20.0], [20.0, -30.0]]), None)


@pytest.mark.parametrize(
    ("crs", "cause"),
    [
        ("EPSG:4326", "not a projection in metres"),
        ("EPSG:32633", "off by"),
        ("EPSG:3857", "off by"),
        ("utm", "not a known CRS"),
    ],
)
def test_a_plan_crs_that_would_distort_is_refused(crs, cause):
    with pytest.raises(InputError, match=f"site.crs: .*{cause}"):
        choose_crs(lonlat(), crs)


@pytest.mark.parametrize("east", [-179.995, 180.005])
def test_the_antimeridian(tmp_path, east):
    def across(west_lon, east_lon):
        return [shapely.box(west_lon, -16.9, 180, -16.7), shapely.box(-180, -16.9, east_lon, -16.7)]

    buildings = points_csv(tmp_path / "b.csv", [(179.995, -16.8), (east, -16.8), (178.4, -18.1)])
    boundary = save(gpd.GeoDataFrame(geometry=across(179.9, -179.9), crs=4326), tmp_path / "island.gpkg")
    wire = shapely.LineString([(179.99, -16.81), (-179.99, -16.81)])
    grid = save(gpd.GeoDataFrame(geometry=[wire], crs=4326), tmp_path / "grid.gpkg")
    world = np.tile(np.where(np.arange(720) < 360, 4, 7).astype("float32"), (360, 1))
    wind = save_raster(tmp_path / "wind.tif", world, -180, 90, 0.5)
    region = load_region(buildings, boundary=boundary, grid=grid, wind=wind, overrides=["inputs.margin_km=3"])
    apart_m = EARTH.inv(179.995, -16.8, -179.995, -16.8)[2]
    assert np.hypot(*np.diff(region.buildings.xy, axis=0)[0]) == pytest.approx(apart_m, rel=0.005)
    assert region.grid.length.tolist() == pytest.approx([2 * apart_m], rel=0.005)
    assert region.wind.sample(region.buildings.xy).tolist() == [7, 4]
    assert abs(region.lon) == pytest.approx(180, abs=0.01)
    assert region.settings.site.utc_offset_h == 12


def test_a_line_across_the_antimeridian_is_not_drawn_round_the_world(tmp_path):
    wire = shapely.LineString([(179.99, 3.26), (-179.99, 3.26)])
    grid = save(gpd.GeoDataFrame(geometry=[wire], crs=4326), tmp_path / "grid.geojson")
    assert load_region(points_csv(tmp_path / "b.csv", lonlat()), grid=grid).grid.empty


def test_a_shapefile_without_its_prj(tmp_path):
    degrees, metres = save(village(), tmp_path / "d.shp"), save(village().to_crs(UTM), tmp_path / "m.shp")
    metres.with_suffix(".prj").rename(degrees.with_suffix(".prj"))
    with pytest.raises(
        InputError, match=r"declares WGS 84 / UTM zone 36N, but its coordinates .* are degrees"
    ):
        load_region(degrees)
    degrees.with_suffix(".prj").unlink()
    assert "taken as WGS 84" in load_region(degrees).warnings[0]
    with pytest.raises(InputError, match=r"m\.shp: .*not degrees.*inputs\.crs"):
        load_region(metres)
    np.testing.assert_allclose(
        load_region(metres, overrides={"inputs.crs": UTM}).buildings.xy, CENTRES, atol=0.01, rtol=0
    )


def test_geojson_in_metres_is_not_taken_for_degrees(tmp_path):
    path = write(tmp_path / "b.geojson", village().to_crs(UTM).set_crs(None, allow_override=True).to_json())
    with pytest.raises(InputError, match="not degrees"):
        load_region(path)
    assert load_region(path, overrides={"inputs.crs": UTM}).lat == pytest.approx(3.257, abs=0.001)


def test_an_impossible_latitude_is_called_swapped(tmp_path):
    path = points_csv(tmp_path / "b.csv", [(14.6, 121.0), (14.601, 121.001)])
    with pytest.raises(InputError, match=r"swapped: set inputs\.swap_xy = true"):
        load_region(path)
    assert load_region(path, overrides=["inputs.swap_xy=true"]).lon == pytest.approx(121, abs=0.01)


@pytest.mark.parametrize("witness", ["grid", "boundary", "wind"])
def test_another_file_shows_that_the_buildings_are_swapped(tmp_path, witness):
    files = {
        "grid": save(frame([line((0, 900), (900, 900))]), tmp_path / "grid.gpkg"),
        "boundary": save(frame([square(0, 0, 3000)]), tmp_path / "boundary.gpkg"),
        "wind": save_raster(tmp_path / "wind.tif", np.full((10, 10), 5.0), 32, 4, 0.1),
    }
    path = points_csv(tmp_path / "b.csv", lonlat()[:, ::-1])
    with pytest.raises(InputError, match=r"swapped.*inputs\.swap_xy"):
        load_region(path, **{witness: files[witness]})
    region = load_region(path, **{witness: files[witness]}, overrides=["inputs.swap_xy=true"])
    np.testing.assert_allclose(region.buildings.xy, CENTRES, atol=0.01, rtol=0)


def test_buildings_at_sea_are_doubted(tmp_path):
    (warning,) = load_region(points_csv(tmp_path / "b.csv", [(-25.0, 30.0)])).warnings
    assert "open sea" in warning and "on land at 25.00 S 30.00 E" in warning


def test_stray_points_are_dropped_and_counted(tmp_path):
    path = points_csv(tmp_path / "b.csv", [(0, 0), *lonlat(), (32.55, -3.26)])
    region = load_region(path)
    np.testing.assert_allclose(region.buildings.xy, CENTRES, atol=0.01, rtol=0)
    assert region.buildings.dropped == {"with no usable place or outline": 1, "far from the rest": 1}
    assert "3.26 S 32.55 E" in region.warnings[0]
    assert len(region.with_settings({"inputs.stray_km": 1000}).buildings) == 5


def test_a_country_as_wide_as_it_is_tall_keeps_its_lengths():
    # Rough corners of the DR Congo, which spans four UTM zones and the equator.
    corners = np.array(
        [[12.2, -5.8], [18.6, 5.0], [25.5, 5.4], [31.3, 2.1], [30.8, -8.3], [29.8, -13.4], [22, -11]]
    )
    crs, random = choose_crs(corners, None), np.random.default_rng(0)
    starts = np.r_[corners, random.dirichlet(np.full(len(corners), 0.3), 300) @ corners]
    bearings, ground_m = random.uniform(0, 360, len(starts)), np.full(len(starts), 5000.0)
    ends = np.column_stack(pyproj.Geod(ellps="WGS84").fwd(*starts.T, bearings, ground_m)[:2])
    map_m = np.hypot(*(project_xy(ends, WGS84, crs) - project_xy(starts, WGS84, crs)).T)
    assert "sterea" in crs.srs
    assert map_m == pytest.approx(ground_m, rel=0.005)
