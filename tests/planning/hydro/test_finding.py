"""Finding sites on synthetic valleys, whose falls are known."""

import numpy as np
import pytest

import regionplan
from regionplan.inputs.findings import Findings
from regionplan.planning.hydro.finding import hydro_streams
from tests.generation.plants import sizer
from tests.inputs.geodata import ORIGIN, UTM, frame, line, point, save_raster, square

CELL_M = 50.0
RIVER = [line((-4000, 0), (-1000, 0)), line((-1000, 0), (4000, 0))]


def bed_m(x):
    """It falls 1 m a km eastwards, and 60 m more between x = 1000 and 1300."""
    return 500 - x / 1000 - np.clip((x - 1000) / 5, 0, 60)


def found(tmp_path, lines=RIVER, flows=(1.0, 2.0), bed=bed_m, noise_m=0.0, **more):
    x, y = np.meshgrid(CELL_M * (np.arange(-90, 90) + 0.5), -CELL_M * (np.arange(-20, 20) + 0.5))
    heights = (
        bed(x) + 0.2 * np.maximum(np.abs(y) - 50, 0) + np.random.default_rng(0).normal(0, noise_m, x.shape)
    )
    west, north = ORIGIN + np.array([-90, 20]) * CELL_M
    elevation = save_raster(tmp_path / "dem.tif", heights.astype("float32"), west, north, CELL_M, UTM)
    homes, rivers = frame([point(0, 400), point(40, 400)]), frame(lines, DIS_AV_CMS=list(flows))
    region, findings = regionplan.load_region(homes, rivers=rivers, elevation=elevation, **more), Findings()
    return hydro_streams(
        region, region.buildings.xy, sizer(hydro=region.settings.hydro).hydro, findings
    ), findings.warnings


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"lines": [shape.reverse() for shape in RIVER]},
        {"lines": [line((-4000, 200), (-1000, 200)), line((-1000, 200), (4000, 200))]},
        {"lines": [line((-4000, 0), (1150, 0)), line((4000, 0), (1150, 0))], "flows": (2.0, 2.4)},
        {"noise_m": 3.0},
    ],
    ids=["plain", "drawn upstream", "drawn on the hillside", "in two reaches", "rough terrain"],
)
def test_the_fall_is_found_once(tmp_path, changes):
    (stream,), _ = found(tmp_path, **changes)
    assert 50 <= stream.head_m <= 63 and 250 <= stream.penstock_m <= 450
    assert 1200 <= stream.xy[0] - ORIGIN[0] <= 1400 and stream.flow_m3s == 2.0 and stream.origin == "found"


def test_noise_and_a_bridge_are_no_falls(tmp_path):
    streams, warnings = found(tmp_path, bed=lambda x: 500 - x / 1000 + 30 * (np.abs(x) < 50), noise_m=4.0)
    assert not streams and "no site was found" in warnings[0]


def test_an_excluded_fall_or_one_that_the_user_gave_is_not_found(tmp_path):
    assert not found(tmp_path, exclude=frame([square(1150, 0, 600)]))[0]
    given = frame([point(1300, 0), point(0, 15_900)], flow_m3s=[2.0, 2.0], head_m=[58, 1.0])
    assert [stream.origin for stream in found(tmp_path, hydro=given)[0]] == ["given"]


def test_sites_on_a_long_slope_never_share_a_fall(tmp_path):
    streams, _ = found(tmp_path, bed=lambda x: 500 - x / 30, overrides={"hydro.spacing_m": 100})
    spans = sorted((stream.xy[0] - stream.penstock_m, stream.xy[0]) for stream in streams)
    assert len(spans) > 2 and (np.diff(np.ravel(spans)) > -2).all()
