"""Tables for spreadsheets, in which users' text stays text."""

import re
from pathlib import Path
from typing import Any

import pandas as pd

# A spreadsheet runs a CSV cell that starts with one of these as a formula.
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    """Write a table without its index. Text that a spreadsheet would run gets a leading apostrophe."""
    safe = pd.DataFrame(frame).rename(columns=_as_text)
    for name, dtype in safe.dtypes.items():
        if dtype.kind == "O" and not _is_plain_text(safe[name]):
            safe[name] = safe[name].map(_as_text)
    text = safe.to_csv(index=False, lineterminator="\n")
    # Excel reads UTF-8 as such only after a byte-order mark, which plain ASCII does not need.
    path.write_text(text, encoding="utf-8" if text.isascii() else "utf-8-sig", newline="")


def _is_plain_text(column: pd.Series) -> bool:
    is_text = pd.api.types.infer_dtype(column) == "string"
    return is_text and not any(isinstance(v, str) and _FORMULA.match(v) for v in column.unique().tolist())


def _as_text(value: Any) -> Any:
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value
