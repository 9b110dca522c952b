"""What a building carries from its file into the plan: its id, and the columns that the user keeps."""

from collections.abc import Iterable, Sequence
from contextlib import suppress

import numpy as np
import pandas as pd

from regionplan.config.evidence.buildings import Buildings
from regionplan.inputs.buildings.files import BuildingFile
from regionplan.inputs.findings import Findings, counted, some, tallied
from regionplan.inputs.tables.cells import MISSING, decimal_marks, parse_figure, split_number
from regionplan.inputs.vector.attributes import AS_GIVEN, TEXT
from regionplan.model.schema import TABLES

# Besides the consumers' own columns: those of the buildings table, of a GeoPackage and of the exports.
_RESERVED = (
    *("source_id", "dropped", "year", "first_year", "district_id", "fid", "geom", "geometry"),
    *("lon", "lat", "longitude", "latitude", "wkt"),
)
_WHOLE = r"(?:0|-?[1-9]\d{0,14})"  # a spreadsheet holds 15 digits
_DECIMAL = r"-?(?:0|[1-9]\d{0,14})(?:[.,\s]\d+)*"


def identify(files: list[BuildingFile], settings: Buildings, findings: Findings) -> pd.DataFrame:
    """`source_id` and the kept columns, for the buildings of all files."""
    ids = pd.concat([file.places["default_id"] for file in files], ignore_index=True)
    if name := settings.id_column:
        ids = _given_ids(files, name, findings).fillna(ids)
    kept = {
        new_name: _joined([_typed(file.columns.get(AS_GIVEN + name), len(file.places)) for file in files])
        for name, new_name in _names_in_plan(settings.keep_columns, findings).items()
    }
    return pd.DataFrame({"source_id": ids, **kept})


def _given_ids(files: list[BuildingFile], name: str, findings: Findings) -> pd.Series:
    """Null where there is none. A repeated id stays as it is, so that it still joins to the user's tables."""
    parts = []
    for file in files:
        if AS_GIVEN + name not in file.columns:
            parts.append(pd.Series(None, index=file.places.index, dtype=TEXT))
            continue
        ids = as_id_text(file.columns[AS_GIVEN + name]).str.strip()
        ids = ids.mask(ids.str.lower().isin(MISSING))
        blank = file.places["default_id"][ids.isna()]
        _doubt_blanks(findings, file.label, name, count=len(blank), first=blank[:4].tolist())
        parts.append(ids)
    ids = pd.concat(parts, ignore_index=True)
    if findings.tallies is None:  # a country's ids are held against each other once all are read
        shared = ids[ids.duplicated(keep=False) & ids.notna()]
        findings.warnings += doubt_shared_ids(name, len(shared), shared.unique())
    return ids


@tallied
def _doubt_blanks(findings: Findings, label: str, name: str, *, count: int, first: list[str]) -> None:
    if count:
        findings.warnings.append(
            f"{label}: {name!r} is blank for {counted(count, 'building')}. Their source_id is their number "
            f"in the file: {some(first, 3)}."
        )


def doubt_shared_ids(name: str, count: int, ids: Iterable[str]) -> list[str]:
    return [
        f"{count:,} buildings share their {name!r} with another: {some(ids, 5)}. Each keeps it as its "
        "source_id, and is planned as any other building. node_id tells consumers apart."
    ] * bool(count)


def _names_in_plan(names: Sequence[str], findings: Findings) -> dict[str, str]:
    """A GeoPackage's column names ignore letter case."""
    taken = {*TABLES["consumers"], *_RESERVED}
    renamed = {}
    for name in dict.fromkeys(names):
        new_name, others = name, {other.casefold() for other in names}
        while new_name.casefold() in (taken if new_name == name else taken | others):
            new_name = f"source_{new_name}"
        if new_name != name:
            findings.warnings.append(
                f"The kept column {name!r} is named {new_name!r} in the plan, where its own name is taken."
            )
        taken.add(new_name.casefold())
        renamed[name] = new_name
    return renamed


def as_id_text(column: pd.Series) -> pd.Series:
    """A whole number has no decimals, though a shapefile or pandas may have stored it with them."""
    if pd.api.types.is_integer_dtype(column):
        return column.astype("int64[pyarrow]" if column.dtype.kind == "i" else "uint64[pyarrow]").astype(TEXT)
    text = column.astype(TEXT)
    return text.str.removesuffix(".0") if pd.api.types.is_float_dtype(column) else text


def _typed(column: pd.Series | None, count: int) -> pd.Series:
    """A table has no types. Its column is of numbers if that loses nothing: no zero, plus or digit."""
    if column is None:
        return pd.Series(None, index=pd.RangeIndex(count), dtype=TEXT)
    if column.dtype != object:
        return column
    text = column.astype(TEXT).replace("", pd.NA)
    figures = text.mask(text.str.lower().isin(MISSING))
    given = figures.dropna()
    if len(given) and given.str.fullmatch(_WHOLE).all():
        return figures.astype("int64[pyarrow]").astype("Int64")
    codes, cells = pd.factorize(figures.str.replace("[\u00a0\u202f]", " ", regex=True))
    if len(cells) and cells.str.fullmatch(_DECIMAL).all():
        plain = [split_number(cell)[0] for cell in cells]
        if len(marks := decimal_marks(plain)) == 1:
            with suppress(ValueError):
                values = [parse_figure(figure, *marks) for figure in plain]
                if len(set(values)) == len(values):  # plots 1.1 and 1.10 are two
                    return pd.Series(np.array([*values, np.nan])[codes], index=text.index)
    return text


def _joined(parts: list[pd.Series]) -> pd.Series:
    """One column from those of several files: text, if no other type holds them all."""
    filled = [part for part in parts if part.notna().any()] or parts
    dtype = filled[0].dtype
    if any(part.dtype != dtype for part in filled):
        are_figures = all(part.dtype.kind in "iuf" and part.abs().max() < 2**53 for part in filled)
        dtype = np.dtype(float) if are_figures else TEXT
    blank = pd.Series([], dtype=dtype)
    return pd.concat(
        [
            (as_id_text(part) if dtype == TEXT else part.astype(dtype))
            if part.notna().any()
            else blank.reindex(part.index)
            for part in parts
        ],
        ignore_index=True,
    )
