"""Who is to have power by which stage, and in what order those aims give way."""

import math
from dataclasses import dataclass

import numpy as np

from regionplan.arrays import Bools, Floats, Ints
from regionplan.evaluate.years.calendar import Calendar

RANKS = 3
"""Of the aims within one priority."""


@dataclass(frozen=True, eq=False)
class Aim:
    """So many of some consumers are to be served in a stage."""

    who: Bools
    stage: int
    count: int
    rank: int
    """Aims of a lower rank are met as far as can be before any of a higher one counts."""
    weight: float = 1.0


def wanted(share: float, existing: Bools) -> int:
    """How many must be served for this share of the consumers to have power."""
    return max(math.ceil(share * len(existing) - 1e-9) - int(existing.sum()), 0)


def list_aims(
    calendar: Calendar, existing: Bools, priority: Ints, is_open: Bools, promises: list[tuple[Bools, int]]
) -> list[Aim]:
    """`is_open` are those who can be served at all. `promises` must be kept by the last stage, and go first.

    A stage's target is filled from the highest priority down. Within a priority the targets that were set go
    first. Then the last stage serves as many as it can, and then the others, for as many years.
    """
    aims = [Aim(who, len(calendar) - 1, count, 0) for who, count in promises if count]
    for k, level in enumerate(np.unique(priority[is_open])[::-1].tolist()):
        who = is_open & (priority >= level)
        for stage, (target, rank, weight) in enumerate(stage_ranks(calendar)):
            count = min(wanted(1.0 if target is None else target, existing), int(who.sum()))
            aims += [Aim(who, stage, count, 1 + RANKS * k + rank, weight)] * bool(count)
    return aims


def stage_ranks(calendar: Calendar) -> list[tuple[float | None, int, float]]:
    """For each stage: its target, and the rank and the weight of its aim within a priority."""
    last, years = len(calendar) - 1, np.diff(calendar.starts)
    return [
        (target, (target is None) * (1 + (stage < last)), float(years[stage] / years.min()))
        for stage, target in enumerate(calendar.stages.each("access_target"))
    ]


def shortfalls(aims: list[Aim], is_served: Bools) -> Floats:
    """By rank, for those served in each stage."""
    short = [aim.weight * max(aim.count - is_served[aim.stage, aim.who].sum(), 0) for aim in aims]
    return np.bincount(np.array([aim.rank for aim in aims], np.int64), np.array(short, float)).astype(float)
