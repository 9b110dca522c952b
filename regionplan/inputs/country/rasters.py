"""A part of a national raster. A worker reads it from the file, as finely as a district's is read."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import pyproj

from regionplan.arrays import Floats
from regionplan.inputs.geography import Bounds
from regionplan.inputs.raster.file import read_on_lattice
from regionplan.inputs.raster.raster import Raster
from regionplan.inputs.raster.values import Quantity

_READ = ("values", "x0", "y0", "cell_m")


@dataclass(frozen=True, eq=False)
class RasterFile:
    """All that says what a part of a raster holds."""

    path: Path
    stamp: Any
    quantity: Quantity
    crs: pyproj.CRS
    centre_xy: Floats
    fallback_crs: str | None
    factor: float
    """From the file's unit, where `read_raster` leaves that to its caller."""
    bounds: Bounds

    def read(self) -> Raster:
        raster = read_on_lattice(
            self.path, self.quantity, self.crs, self.bounds, self.centre_xy, self.fallback_crs
        )
        return replace(raster, values=raster.values * self.factor)


@dataclass(frozen=True, eq=False, repr=False)
class RasterPart(Raster):
    """A `Raster` whose cells are read when first needed. Until then it is small, and is keyed by its file."""

    file: RasterFile | None = None
    _unkeyed = _READ

    @classmethod
    def of(cls, file: RasterFile, kind: str, at_centre: float | None) -> "RasterPart":
        part = object.__new__(cls)
        vars(part).update(file=file, kind=kind, at_centre=at_centre)
        return part

    def __new__(cls, *cells: Any, **named: Any) -> Any:
        """`dataclasses.replace` gives a plain raster, since its values need not be the file's."""
        named.pop("file", None)
        return Raster(*cells, **named) if cells or named else object.__new__(cls)

    def __repr__(self) -> str:
        return f"<Part of {self.file and self.file.path.name}>"

    @cached_property
    def _read(self) -> Raster:
        assert self.file is not None
        return self.file.read()

    def __getattr__(self, name: str) -> Any:
        if name not in _READ:
            raise AttributeError(name)
        return getattr(self._read, name)
