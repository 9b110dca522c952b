"""Naming each system after the village that it serves."""

import itertools
from collections import Counter

import numpy as np
import pandas as pd

from regionplan.arrays import Ints
from regionplan.model.plan import Plan
from regionplan.model.schema import VILLAGE
from regionplan.programme.districts import locate_consumers

GIVEN = {"name": "given_name", "lot": "given_lot"}
"""For each column of `systems` that a user may overrule, the column that keeps their word."""

_MOST_LISTED = 5


def given(plan: Plan, column: str) -> pd.Series:
    """The user's own `name` or `lot`, by `system_id`, for the systems that have one."""
    names = [name for name in (column, GIVEN[column]) if name in plan.systems]
    if not names:
        return pd.Series([], pd.Index([], np.int64, name="system_id"), object)
    systems = plan.systems.set_index("system_id")
    found = pd.Series(pd.NA, systems.index, "string")
    for name in names:
        found = found.fillna(_words(systems[name]))
    return found.dropna().astype(object)


def name_systems(plan: Plan, district_id: Ints | None = None) -> pd.Series:
    """By `system_id`, and each unique: the village, or else the district, with most of its consumers.

    Systems of one village are numbered from the largest. `district_id` is `locate_consumers`, if at hand.
    """
    systems = pd.DataFrame(plan.systems).set_index("system_id").sort_index()
    places = villages_served(plan).map(lambda names: names[0])
    if len(plan.districts) and len(places) < len(systems):
        district_id = locate_consumers(plan) if district_id is None else district_id
        ids = plan.districts.get("district_id", range(1, len(plan.districts) + 1))
        # A district whose file gave no name has only its number.
        names = {
            k: name for k, name in zip(ids, plan.districts["name"], strict=True) if name != f"District {k}"
        }
        districts = _by_consumers(plan, _words(pd.Series(district_id, plan.consumers.index).map(names)))
        places = _first_of(places, districts.map(lambda names: names[0]))
    numbered = np.where(systems["mode"] == "grid", "Grid ", "Mini-grid ") + systems.index.astype(str)
    wanted = _first_of(given(plan, "name"), places, pd.Series(numbered, systems.index, object))
    largest_first = systems["n_consumers"].sort_values(ascending=False, kind="stable").index
    unique = _numbered(wanted[largest_first].tolist())
    return pd.Series(unique, largest_first, object, "name").sort_index()


def villages_served(plan: Plan) -> pd.Series:
    """For each system that has any, a list of its villages, that with most of its consumers first."""
    column = next((name for name in plan.consumers if str(name).lower() == VILLAGE), None)
    return _by_consumers(plan, _words(plan.consumers[column])) if column else pd.Series(dtype=object)


def listed(names: list[str]) -> str:
    more = len(names) - _MOST_LISTED
    return "; ".join(names[:_MOST_LISTED]) + f"; and {more:,} more" * (more > 0)


def _words(cells: pd.Series) -> pd.Series:
    return cells.astype("string").str.strip().replace("", pd.NA)


def _first_of(*choices: pd.Series) -> pd.Series:
    found = {key: value for choice in reversed(choices) for key, value in choice.items()}
    return pd.Series(found, dtype=object)


def _by_consumers(plan: Plan, places: pd.Series) -> pd.Series:
    members = pd.DataFrame({"system_id": plan.consumers["system_id"], "place": places}).dropna()
    counts = members.groupby(["system_id", "place"]).size().sort_values(ascending=False, kind="stable")
    found: dict[int, list[str]] = {}
    for system_id, place in counts.index:
        found.setdefault(system_id, []).append(place)
    return pd.Series(found, dtype=object)


def _numbered(names: list[str]) -> list[str]:
    """A name that repeats gets the first numbers that make no other site's name."""
    counts, unique = Counter(names), []
    taken = set(counts)
    numbers = {name: itertools.count(1) for name in counts}
    for name in names:
        free = (f"{name} {n}" for n in numbers[name] if f"{name} {n}" not in taken)
        unique.append(name if counts[name] == 1 else next(free))
        taken.add(unique[-1])
    return unique
