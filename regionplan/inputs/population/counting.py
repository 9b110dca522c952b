"""What a population file counts, and what is placed from it."""

import re
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

from regionplan.arrays import Bools, Floats, Ints
from regionplan.config.evidence.population import (
    ASSUMED_HOUSEHOLD_SIZE,
    CLASS_SHARES_OF_BUILDINGS,
    Counted,
    Population,
)
from regionplan.errors import InputError
from regionplan.inputs.findings import Findings, TooManyError
from regionplan.inputs.population.rounding import Rounding
from regionplan.inputs.vector.features import MAX_FEATURES

MAX_PLACED = MAX_FEATURES
MOST_PER_M2 = {"people": 5.0, "households": 1.0, "buildings": 1.0}
"""Far more than any city holds, since models of population do heap people into single cells."""
_WORDS: dict[Counted, str] = {
    "people": r"pop|ppp|people|person|habitant",
    "households": r"household|m[ée]nage|hogar|famil|(?<![a-z])hhs?(?![a-z])",
    "buildings": r"building|bldg|b[aâ]timent|structure|footprint|roof",
}
_DENSITY = (
    r"dens(it|idad|(?![a-z]))|(?<![a-z])(pd|pph)(?![a-z])|(per|/)[\W_]*(sq[\W_]*)?(km|ha(?![a-z])|hect)"
)
_OTHER_LAYER = r"ghs[-_]?(built|smod)|(mean|total|cv)[-_](area|length)"


@dataclass(frozen=True, eq=False)
class Placed:
    """Consumers, those of one cell or settlement together."""

    lonlat: Floats
    n_buildings: Ints
    existing: Bools
    turn: Floats
    """From 0 to 1, spread evenly over any run of consumers, for dealing out their classes."""
    number: Ints
    """Among those of its cell or settlement, from 0."""
    source: Ints
    """The row of its cell or settlement in `sources`."""
    sources: pd.DataFrame
    """`source_id` and the kept columns."""
    counting: "Counting"
    width_m: float
    """Of a usual cell or settlement."""
    grid_lonlat: Floats
    """Where the file says that MV passes, inside the boundary or not."""
    order: Ints
    """For each row of `sources`, a number that rises through the file."""


def in_runs(buildings: Ints, size: float) -> list[slice]:
    """Runs of cells or settlements, each with about `size` of these buildings. There is at least one."""
    starts = [0, *(1 + np.flatnonzero(np.diff((np.cumsum(buildings) - buildings) // size))).tolist()]
    return [slice(*ends) for ends in pairwise([*starts, len(buildings)])]


@dataclass(frozen=True)
class Counting:
    """The settings under `[population]`, with those left unset filled in for one file."""

    path: Path
    counts: Counted
    household_size: float
    """1 unless people are counted."""
    class_shares: dict[str, float]
    rounding: Rounding

    @classmethod
    def of(cls, path: Path, name: str, settings: Population, findings: Findings) -> "Counting":
        """`name` is that of the raster or the column, which may tell what it counts."""
        if found := re.search(f"{_DENSITY}|{_OTHER_LAYER}", name.lower()):
            raise InputError(
                f"{path}: {name!r} is a density or a size and not a count, going by the {found[0]!r} in its "
                "name. Give the number in each cell or settlement, such as WorldPop's ppp or GHS-POP. If it "
                "does hold counts, rename it."
            )
        named = [counts for counts, words in _WORDS.items() if re.search(words, name.lower())]
        counts = settings.counts or (named[0] if named else "people")
        if named and counts not in named:
            findings.warnings.append(
                f"{path.name}: {name!r} is named for {named[0]}, but population.counts = {counts!r} is used."
            )
        elif not named and not settings.counts:
            findings.warnings.append(
                f"{path.name}: {name!r} is taken to count people. Say what it counts with population.counts."
            )
        findings.used.add(f"counts of {counts}")
        size = (settings.household_size or ASSUMED_HOUSEHOLD_SIZE) if counts == "people" else 1.0
        shares = settings.class_shares
        if counts == "buildings":
            shares = CLASS_SHARES_OF_BUILDINGS if shares is None else shares
            return cls(path, counts, size, shares, Rounding(1.0, settings.buildings_per_consumer))
        # Shops and the like come on top of the households, whose total stays.
        return cls(path, counts, size, shares or {}, Rounding(size * (1 - sum((shares or {}).values())), 1.0))

    def refuse_too_many(self, n_buildings: float, most: float) -> None:
        if n_buildings > most:
            what = "buildings" if self.counts == "buildings" else "households"
            error = TooManyError.of(f"{self.path}: makes over {most:,} {what} in the region")
            raise TooManyError(f"{error} Check too that the file holds counts and not densities.")
