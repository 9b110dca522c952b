"""The most that the budget's relaxation gains for each sum, found a price at a time."""

import heapq
from collections.abc import Iterator

import numpy as np

from regionplan.arrays import Floats
from regionplan.planning.budget.solve import BudgetSolver

_MOST_SOLVES = 24
# A line between two solutions will do if the one that is best at its price saves less than this share.
_STRAIGHT = 1e-3


def frontiers(solver: BudgetSolver) -> Iterator[list[Floats]]:
    """For each tier, solutions of rising investment, each the best at some price for a unit of gain.

    The first serves the tiers before it for the least, and the last serves this one too.
    """
    model, held = solver.model, np.zeros(len(solver.model.gains))
    start = solver.relaxed(model.capex, held)
    for tier, gain in enumerate(model.gains if start is not None else ()):
        assert start is not None
        whole = held.copy()
        whole[tier] = model.all_gain[tier]
        end = solver.relaxed(model.capex, whole)
        if end is None and (most := solver.relaxed(-gain, held)) is not None:  # a capacity leaves some out
            whole[tier] = gain @ most
            end = solver.relaxed(model.capex, whole)
        if end is None:
            yield [start]
            continue
        yield _between(solver, gain, held, start, end)
        start, held = end, whole


def _between(solver: BudgetSolver, gain: Floats, held: Floats, start: Floats, end: Floats) -> list[Floats]:
    """The stretch that is most in doubt is tried first, at the price of the line across it."""
    capex, found = solver.model.capex, [start, end]
    span, stretches = float(capex @ (end - start)), [(0.0, 0, 1)]
    for _ in range(_MOST_SOLVES):
        if not stretches:
            break
        _, low, high = heapq.heappop(stretches)
        if (rise := gain @ (found[high] - found[low])) <= 1e-9 * (gain @ end):
            continue
        cost = capex - gain * (capex @ (found[high] - found[low])) / rise
        if (best := solver.relaxed(cost, held)) is None:
            continue
        saved = float(cost @ (found[low] - best))
        if saved > _STRAIGHT * span and gain @ found[low] < gain @ best < gain @ found[high]:
            found.append(best)
            for ends in ((low, len(found) - 1), (len(found) - 1, high)):
                heapq.heappush(stretches, (-saved, *ends))
    return sorted(found, key=lambda values: (float(gain @ values), float(capex @ values)))
