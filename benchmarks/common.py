"""What the benchmarks share: the real regions, the first release, and a way to print a table."""

import io
import os
import subprocess
import tarfile
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from regionplan.inputs.region import Region

ROOT = Path(__file__).resolve().parents[1]
DATA = Path(os.environ.get("REGIONPLAN_DATA") or ROOT.parent / "shared" / "data").resolve()
SAMPLE = ROOT / "sample_regions" / "district" / "region.toml"
RELEASE = "715cbff"

LAMWO_BUILDINGS = (DATA / "lamwo" / "499435_geoms.zip", DATA / "lamwo" / "499436_geoms.zip")
LAMWO_FILES = {
    "grid": DATA / "lamwo" / "existing_grid.geojson",
    "weather": DATA / "lamwo" / "lamwo_solar_2019.csv",
}
AWACH_BUILDINGS = (DATA / "awach" / "points.shp",)
AWACH_FILES = {
    "grid": DATA / "awach" / "substations.shp",
    "weather": DATA / "awach" / "solarPV_Lacor(kW_kWp).csv",
    "roads": DATA / "awach" / "roads.shp",
    "elevation": DATA / "awach" / "Elevation.tif",
    "boundary": DATA / "awach" / "selected_area.geojson",
}


def lamwo_region(**changes: Any) -> "Region":
    """Lamwo with its grid and PV year. Keywords go to `load_region`: `grid=None` leaves the grid out."""
    from regionplan.inputs.region import load_region

    return load_region(*LAMWO_BUILDINGS, **(LAMWO_FILES | changes))


def awach_region(**changes: Any) -> "Region":
    """Awach with its substations, PV year, roads, terrain and boundary. Keywords go to `load_region`."""
    from regionplan.inputs.region import load_region

    return load_region(*AWACH_BUILDINGS, **(AWACH_FILES | changes))


@contextmanager
def released_code() -> Iterator[Path]:
    """A folder with the first release, from git."""
    archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, check=True, capture_output=True).stdout
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extraction_filter = getattr(tarfile, "data_filter", None)
        files.extractall(folder)
        yield Path(folder)


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table and a blank line."""
    for cells in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, cells)) + " |")
    print(flush=True)
