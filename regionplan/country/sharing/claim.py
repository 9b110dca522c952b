"""What money would buy in one part of a country."""

from dataclasses import dataclass, field, fields, replace
from typing import Any, Self

import numpy as np

from regionplan.arrays import Bools, Floats, Ints
from regionplan.model.columns import Columns

STAGE_LIMITS = ("budget", "max_connections", "max_grid_kw")
_KINDS = dict.fromkeys(("priority", "district", "block", "first"), "int64") | {"is_owed": "bool"}


@dataclass(frozen=True, eq=False)
class Blocks(Columns):
    """Consumers who count alike and cost about the same. Any share of a block can be served."""

    count: Floats
    gain: Floats
    """Both are 0 for money that only lowers the annual cost."""
    priority: Ints
    district: Ints
    """The `district_id` of one that may have a floor; else -1."""
    is_owed: Bools
    """Whether all of it must be served."""


@dataclass(frozen=True, eq=False)
class Ways(Columns):
    """The ways to serve a whole block."""

    block: Ints
    first: Ints
    """The stage from which it has power."""
    cost: Floats
    """Annual under a budget, and present in stages."""
    uses: Floats
    """[way, limit]: first investment alone, or else each of `STAGE_LIMITS` by stage."""


@dataclass(frozen=True, eq=False)
class Claim:
    """Money is in dollars. Under a budget each block has one way, in the same row."""

    consumers: int
    existing: int
    full_capex: float
    """Of the design that was asked."""
    blocks: Blocks
    ways: Ways
    districts: list[tuple[int, str, int, int]] = field(default_factory=list)
    """Each one's id and name, its consumers here, and how many of those have power or are promised it."""

    def to_json(self) -> dict[str, Any]:
        tables = {
            name: {column.name: getattr(table, column.name).tolist() for column in fields(table)}
            for name, table in (("blocks", self.blocks), ("ways", self.ways))
        }
        return vars(self) | tables | {"n_limits": self.ways.uses.shape[1]}

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> Self:
        blocks, ways = (
            {name: np.array(values, _KINDS.get(name, float)) for name, values in data[table].items()}
            for table in ("blocks", "ways")
        )
        ways["uses"] = ways["uses"].reshape(-1, data["n_limits"])
        counts = data["consumers"], data["existing"], data["full_capex"]
        return cls(*counts, Blocks(**blocks), Ways(**ways), [tuple(row) for row in data["districts"]])

    def in_currency(self, rate: float) -> Self:
        uses = self.ways.uses.copy()
        uses[:, : max(uses.shape[1] // len(STAGE_LIMITS), 1)] *= rate
        return replace(self, full_capex=self.full_capex * rate, ways=replace(self.ways, uses=uses))


Row = tuple[float, float, int, int, bool, float, float]
"""A block's columns, and then its investment and its annual cost."""


def with_one_way(rows: list[Row]) -> tuple[Blocks, Ways]:
    count, gain, priority, district, is_owed, capex, cost = np.array(rows, float).reshape(-1, 7).T
    return (
        Blocks(count, gain, priority.astype(np.int64), district.astype(np.int64), is_owed > 0),
        Ways(np.arange(len(rows)), np.zeros(len(rows), np.int64), cost, capex[:, None]),
    )
