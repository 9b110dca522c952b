"""Each part numbers its own nodes, systems and zones. Shifted, the numbers are unique over all the parts."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd

from regionplan.model.plan import Plan
from regionplan.model.saved.checksums import numbers
from regionplan.model.schema import TABLES

ID_OF = {
    **dict.fromkeys(("node_id", "from_node", "to_node", "shared_node", "source_node"), "node_id"),
    **dict.fromkeys(("system_id", "joins_system_id"), "system_id"),
    **dict.fromkeys(("zone_id", "parent_zone_id"), "zone_id"),
}
"""The identifier that each column holds."""
IDS = tuple(dict.fromkeys(ID_OF.values()))

Shift = dict[str, int]
"""What is added to each of `IDS` in one part."""


def id_ranges(plan: Plan) -> dict[str, list[int]]:
    """The least and the greatest of each identifier that the plan uses."""
    tables = [getattr(plan, name) for name in TABLES]
    tables += plan.programme.tables.values() if plan.programme else []
    found: dict[str, list[float]] = {}
    for table in tables:
        for column in ID_OF.keys() & table.columns:
            values = numbers(table[column])
            if len(values := values[~np.isnan(values)]):
                found.setdefault(ID_OF[column], []).extend([values.min(), values.max()])
    return {name: [int(min(ends)), int(max(ends))] for name, ends in found.items()}


def shifts_of(ranges: Iterable[Mapping[str, Sequence[int]]]) -> list[Shift]:
    """Each part's numbers follow those of the part before. The first keeps its own."""
    shifts, last = [], dict.fromkeys(IDS, -1)
    for own in ranges:
        shift = dict.fromkeys(IDS, 0)
        for name, (least, greatest) in own.items():
            shift[name] = max(0, last[name] + 1 - least)
            last[name] = greatest + shift[name]
        shifts.append(shift)
    return shifts


def shifted(table: pd.DataFrame, shift: Shift) -> pd.DataFrame:
    moved = table.copy(deep=False)
    for column in ID_OF.keys() & table.columns:
        moved[column] = table[column] + shift[ID_OF[column]]
    return moved
