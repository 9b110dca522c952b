"""What is asked of a vector file, and what each format hands back."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd
import pyproj

from regionplan.arrays import Bools
from regionplan.config.sources import Filter, Inputs
from regionplan.inputs.geography import Shapes, Window
from regionplan.inputs.vector import attributes

BATCH_FEATURES = 50_000
POSITION = "position in the file"
"""The column that `Request.numbered` adds. Unlike `NUMBER`, it runs on through layers and has no gaps."""


def names_unbuilt(name: str) -> bool:
    """Whether a file or layer is named for lines yet to come. A "project" or a "plan" may hold any."""
    return bool(
        re.search(r"(?i)planned|planifi|proposed|futur|under.?constr|projet[ée]|pr[ée]vu|extension", name)
    )


@dataclass(frozen=True)
class Role:
    """What a file is for. It decides which of several layers is plainly meant."""

    name: str
    """Its key under `[inputs]`."""
    kinds: tuple[str, ...]
    """The geometry it can use: point, line, polygon."""
    words: str
    """Pattern for the name of a layer that holds it."""
    osm_layer: str
    osm_tag: tuple[str, str] | None = None
    """The key, and a pattern for its values, that mark it in an OSM extract. Without one, a filter must."""


BUILDINGS = Role(
    "buildings",
    ("polygon", "point"),
    r"building(?!.?part)|footprint|b[aâ]timent|edif[ií]c|dwelling|structure|household|consumer|customer",
    "multipolygons",
    ("building", r"(?!no$).+"),
)
GRID = Role(
    "grid",
    ("line", "point", "polygon"),
    r"grid|power|(?<![a-z])mv(?![a-z])|medium.?voltage|distribution|feeder|r[ée]seau",
    "lines",
    ("power", "line|minor_line|cable"),
)
SUBSTATIONS = Role(
    "substations",
    ("point", "polygon"),
    r"sub.?sta|subesta|poste.?source",
    "points",
    ("power", "substation"),
)
COMMITTED_LINES = Role("committed_lines", ("line",), r"commit|funded|planned|extension|construction", "lines")
ROADS = Role(
    "roads",
    ("line",),
    r"(?<!rail)road|highway|street|route",
    "lines",
    ("highway", "(?!path|footway|steps|cycleway|bridleway|proposed|construction).+"),
)
ROOFS = Role("roofs", ("polygon",), f"roof|{BUILDINGS.words}", BUILDINGS.osm_layer, BUILDINGS.osm_tag)
EXCLUDE = Role("exclude", ("polygon",), r"exclu|protect|reserve|no.?go|wdpa", "multipolygons")
BOUNDARY = Role(
    "boundary", ("polygon", "line"), r"boundar|outline|(?<![a-z])aoi|study.?area", "multipolygons"
)
SITES = Role("sites", ("point", "polygon"), r"site|candidate", "points")
DISTRICTS = Role("districts", ("polygon",), r"district|admin|ward|count(y|ies)|village", "multipolygons")
VILLAGES = Role(
    "villages",
    ("point", "polygon"),
    r"village|settlement|place|localit|communit",
    "points",
    ("place", "village|hamlet|town|city|suburb"),
)
POPULATION = Role("population", ("point", "polygon"), r"popul|settlement|cluster|village|localit", "points")
FACILITIES = Role(
    "facilities",
    ("point", "polygon"),
    r"facilit|school|health|clinic|pump|mill",
    "points",
    ("amenity", "school|college|clinic|hospital|doctors"),
)
ELECTRIFIED = Role("electrified", ("polygon", "point", "line"), r"electrif|meter|served", "multipolygons")
TRANSFORMERS = Role(
    "transformers",
    ("point", "polygon"),
    r"transform|trafo|(?<![a-z])(tx|dt)s?(?![a-z])",
    "points",
    ("power", "transformer"),
)
LV_LINES = Role("lv_lines", ("line",), r"(?<![a-z])(lv|bt)(?![a-z])|low.?voltage|secondary", "lines")
POLES = Role("poles", ("point",), r"pole|poteau|poste", "points", ("power", "pole"))
DECISIONS = Role("decisions", ("point", "line", "polygon"), r"d[ée]cisi", "points")
HYDRO = Role("hydro", ("point",), r"hydro|power.?house|site", "points")
RIVERS = Role("rivers", ("line",), r"river|stream|waterway|reach", "lines", ("waterway", "river|stream"))
MINIGRIDS = Role("minigrids", ("point", "polygon"), r"m(ini|icro).?(grid|r[ée]seau)", "points")


@dataclass(frozen=True)
class Request:
    """One file, read for one role."""

    path: Path
    role: Role
    inputs: Inputs
    window: Window | None = None
    """Features outside its bounds are left out as the file is read."""
    columns: tuple[str, ...] = ()
    """Columns or OSM tags to hand on, under these names, if the file has them."""
    figures: tuple[str, ...] = ()
    """Those of them that a table holds as numbers."""
    named: dict[str, str] = field(default_factory=dict)
    """Columns that the file must have, each with the setting that names it."""
    numbered: bool = False
    """Whether each feature gets its `POSITION`, from 1. The whole file is then read, without its index."""
    passes: Callable[[pd.DataFrame, Filter], Bools] = attributes.passes
    """Which rows the filter keeps."""
    hints: tuple[str, ...] = ()
    """Columns that matter so little that, of several with the name, the first will do."""
    span: tuple[int, int] | None = None
    """Read only from this feature up to that one, counting from 0, of a layer that can be entered midway."""
    span_bytes: tuple[int, int, int] | None = None
    """For the span of a CSV file: where its header ends, and where the span starts and ends."""

    @property
    def layer(self) -> str | None:
        return getattr(self.inputs, f"{self.role.name}_layer")

    @property
    def filter(self) -> Filter:
        return getattr(self.inputs, f"{self.role.name}_filter")

    @property
    def required(self) -> dict[str, str]:
        return dict.fromkeys(self.filter, f"inputs.{self.role.name}_filter") | self.named

    @property
    def wanted(self) -> tuple[str, ...]:
        osm_key = self.role.osm_tag[:1] if self.role.osm_tag else ()
        return tuple(dict.fromkeys([*self.columns, *self.required, *osm_key]))

    @property
    def holds_consumers(self) -> bool:
        """Whether it is the file that `inputs.x_column` and `inputs.swap_xy` are about."""
        return self.role is BUILDINGS or (self.role is POPULATION and not self.inputs.buildings)

    @property
    def swap_xy(self) -> bool:
        return self.holds_consumers and self.inputs.swap_xy


@dataclass(frozen=True)
class Batch:
    """Some features as the file holds them."""

    shapes: Shapes
    """None where a feature has no readable geometry."""
    columns: pd.DataFrame
    """The wanted columns that the file has: numbers, or text with "" for blanks."""
    crs: pyproj.CRS | None
    all_columns: tuple[str, ...]
    warnings: tuple[str, ...] = ()
    n_rows: int = 0
    """Of a table: how many were read, those passed over as far from the window too."""
