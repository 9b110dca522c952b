"""A short name for some data and the code that works on it, the same in every process."""

import dataclasses
import datetime
import enum
import hashlib
import inspect
from collections.abc import Mapping
from functools import cache, cached_property
from importlib import metadata
from pathlib import Path, PurePath
from typing import Any, Generic, Protocol

import numpy as np
import pandas as pd
import pyproj
import shapely
from pydantic import BaseModel

# A new release of any of these may change a result, or how one is pickled.
_LIBRARIES = ("geopandas", "highspy", "numba", "numpy", "pandas", "pvlib", "pydantic", "scipy", "shapely")
_SCALARS = (type(None), bool, int, float, str, bytes, PurePath, datetime.date, datetime.timedelta)
_CELLS = {type(None), type(pd.NA), bool, int, float, str}
_STATELESS_BASES = (object, Generic, Protocol)

_Known = dict[int, tuple[Any, str]]
"""By its `id`, each compound value met so far with its line. Holding the value keeps that id its own."""


def fingerprint(*parts: Any) -> str:
    """A hash of `parts`, of this package's source and of its main libraries' versions.

    Parts may nest: scalars, arrays, frames, geometries, settings, dataclasses, module-level functions, the
    usual containers and this package's own objects. Anything else raises TypeError. A path counts by its
    name, not by the file's contents.

    An object counts by its attributes. Left out are its cached properties, and the names in its class's
    `_unkeyed` tuple: state that is filled in as it works, and never changes an answer.
    """
    return _digest((code_version(), _library_versions(), parts), {}).hex()[:32]


@cache
def code_version() -> str:
    """A hash of this package's source, which changes with any edit and not only with a release."""
    package = Path(__file__).parent
    digest = hashlib.sha256()
    for name in sorted(path.relative_to(package).as_posix() for path in package.rglob("*.py")):
        digest.update(name.encode() + (package / name).read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:32]


@cache
def _library_versions() -> tuple[str, ...]:
    return tuple(metadata.version(name) for name in _LIBRARIES)


def _digest(value: Any, known: _Known) -> bytes:
    pieces: list[str] = []
    _describe(value, pieces, known)
    return hashlib.sha256("\n".join(pieces).encode()).digest()


def _describe(value: Any, pieces: list[str], known: _Known) -> None:
    """Add lines that tell this value from every other. None holds a line break."""
    if isinstance(value, np.generic):
        value = value.item()
    if type(value) in _CELLS:
        pieces.append(repr(value))
    elif isinstance(value, _SCALARS):
        pieces.append(f"{type(value).__qualname__} {value!a}")
    elif isinstance(value, list | tuple):
        pieces.append(f"{type(value).__qualname__} {len(value)}")
        for item in value:
            _describe(item, pieces, known)
    else:
        if id(value) not in known:  # settings and arrays are shared by many arguments
            known[id(value)] = value, f"{type(value).__qualname__} {_compound_digest(value, known).hex()}"
        pieces.append(known[id(value)][1])


def _compound_digest(value: Any, known: _Known) -> bytes:
    if isinstance(value, np.ma.MaskedArray):
        return _digest((value.filled(), np.ma.getmaskarray(value)), known)
    if not isinstance(value, np.ndarray):
        return _digest(_contents(value), known)
    dtype, flat = value.dtype, np.ascontiguousarray(value).ravel()
    digest = hashlib.sha256(f"{dtype.descr if dtype.names else dtype.str} {value.shape}".encode())
    if not dtype.hasobject:
        digest.update(flat.view(np.uint8).data)
    elif set(map(type, flat)) <= _CELLS:  # a column of text, in one piece for speed
        digest.update(b"cells" + ascii(flat.tolist()).encode())
    elif shapely.is_valid_input(flat).all():
        digest.update(b"shapes" + shapely.is_missing(flat).tobytes())
        digest.update(b"".join(filter(None, shapely.to_wkb(flat))))
    else:
        digest.update(b"objects" + _digest(flat.tolist(), known))
    return digest.digest()


def _contents(value: Any) -> Any:
    """A compound value in simpler terms."""
    if isinstance(value, Mapping):
        return list(value.items())
    if isinstance(value, set | frozenset):
        return sorted(map(fingerprint, value))
    if isinstance(value, BaseModel):
        return [(name, getattr(value, name)) for name in type(value).model_fields]
    if isinstance(value, pd.DataFrame):
        geometry_name = getattr(value, "active_geometry_name", None)
        return value.index, [(name, _column(column)) for name, column in value.items()], geometry_name
    if isinstance(value, pd.Series):
        return value.index, value.name, _column(value)
    if isinstance(value, pd.Index):
        return list(value.names), _column(value)
    if isinstance(value, shapely.Geometry):
        return value.wkb_hex
    if isinstance(value, shapely.STRtree):
        return value.geometries
    if isinstance(value, pyproj.CRS):
        return value.to_wkt()
    if isinstance(value, enum.Enum):
        return value.name
    if isinstance(value, range):
        return value.start, value.stop, value.step
    if inspect.isfunction(value):
        if "<" in value.__qualname__:  # what a lambda or a nested function captures is out of sight
            raise TypeError(f"cannot fingerprint {value.__qualname__}: use a module-level function")
        return value.__module__, value.__qualname__
    return type(value).__module__, _attributes(value)


def _column(column: pd.Series | pd.Index) -> Any:
    if isinstance(column.dtype, pd.CategoricalDtype):
        return column.array.codes, column.dtype.categories, column.dtype.ordered
    # With gaps, a column of whole numbers would turn into floats, which round large ids.
    exact = object if isinstance(column.dtype, pd.api.extensions.ExtensionDtype) else None
    crs = getattr(column.array, "crs", None) if exact else None
    return str(column.dtype), column.to_numpy(exact), crs


def _attributes(value: Any) -> list[tuple[str, Any]]:
    kind = type(value)
    if dataclasses.is_dataclass(kind):
        names = [field.name for field in dataclasses.fields(kind)]
    elif kind is not object and all(map(_is_plain, kind.__mro__)):
        names = [name for name in vars(value) if not isinstance(getattr(kind, name, None), cached_property)]
    else:
        raise TypeError(f"cannot fingerprint a {kind.__name__}: pass the data it is made from")
    unkeyed = getattr(kind, "_unkeyed", ())
    return [(name, getattr(value, name)) for name in sorted(names) if name not in unkeyed]


def _is_plain(kind: type) -> bool:
    """Whether `vars` shows all the state that this class adds. A library's class may hide some."""
    is_ours = kind.__module__.startswith("regionplan.") and not vars(kind).get("__slots__")
    return is_ours or kind in _STATELESS_BASES
