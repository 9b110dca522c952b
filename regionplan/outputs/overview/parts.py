"""What the overview is made from, and the names of the parts' folders."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import count
from typing import Any

import geopandas as gpd
import pyproj

from regionplan.config.settings import Settings

_MOST_BYTES = 48  # leaves room in Windows' 260 letters for the folders above and the files below
_RESERVED = re.compile(r"con|prn|aux|nul|(com|lpt)\d", re.IGNORECASE)


@dataclass(frozen=True)
class Part:
    """One ordinary plan folder below the root."""

    path: str
    """From the root, such as `districts/Lamwo`, `districts/Wakiso/2` or `parts/7`."""
    name: str
    district_id: int = 0
    """0 for none."""

    @property
    def label(self) -> str:
        """Short, and unlike any other part's."""
        return self.path.removeprefix("districts/")


@dataclass(frozen=True, eq=False)
class National:
    """What belongs to no one part."""

    settings: Settings
    crs: pyproj.CRS
    districts: gpd.GeoDataFrame
    """All the polygons, with the `district_id` that they have in the parts."""
    grid: gpd.GeoDataFrame
    warnings: Sequence[str] = ()
    census: Sequence[Mapping[str, Any]] = ()
    dropped: Mapping[str, int] = field(default_factory=dict)
    """Buildings that are in no part, by the reason."""
    timings_s: Mapping[str, float] = field(default_factory=dict)
    extra: Mapping[str, Any] = field(default_factory=dict)
    """Further keys of the summary. They override those that are summed."""


def folder_name(name: str) -> str:
    """Letters and digits of any script, joined by `_` or `-`: a name that every file system takes."""
    text = unicodedata.normalize("NFKC", name)
    kept = "".join(c if c == "-" or unicodedata.category(c)[0] in "LMN" else " " for c in text)
    short = "_".join(kept.split()).encode()[:_MOST_BYTES].decode(errors="ignore").strip("_-")
    return f"{short}_" if _RESERVED.fullmatch(short) else short or "district"


def folder_names(names: Iterable[str]) -> list[str]:
    """No two are alike, even where case is ignored. A repeat gets the first number that is free."""
    wanted = [folder_name(name) for name in names]
    taken, given, unique = set(map(_folded, wanted)), set[str](), []
    for name in wanted:
        free = (f"{name}_{n}" for n in count(2) if _folded(f"{name}_{n}") not in taken)
        unique.append(next(free) if _folded(name) in given else name)
        taken.add(_folded(unique[-1]))
        given.add(_folded(unique[-1]))
    return unique


def _folded(name: str) -> str:
    return unicodedata.normalize("NFD", name.upper().casefold())
