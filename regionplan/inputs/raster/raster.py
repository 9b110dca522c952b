"""A raster in the plan's CRS."""

from dataclasses import dataclass

import numpy as np

from regionplan.arrays import Floats


@dataclass(frozen=True, eq=False)
class Raster:
    """Square cells, north up, NaN where there is no data."""

    values: Floats
    x0: float
    """West edge."""
    y0: float
    """North edge."""
    cell_m: float
    kind: str = ""
    """For a solar raster, whose values are daily: `"ghi"` (kWh per m2) or `"pvout"` (kWh per kWp)."""
    at_centre: float | None = None
    """In a part of a country: the value at the country's centre, which may lie outside it; NaN for none."""

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        """West, south, east and north edges."""
        rows, columns = self.values.shape
        return self.x0, self.y0 - rows * self.cell_m, self.x0 + columns * self.cell_m, self.y0

    def sample(self, xy: Floats) -> Floats:
        """The value of the cell that holds each point; NaN outside the raster."""
        xy = np.asarray(xy, dtype=float).reshape(-1, 2)
        column = np.floor((xy[:, 0] - self.x0) / self.cell_m)
        row = np.floor((self.y0 - xy[:, 1]) / self.cell_m)
        inside = (row >= 0) & (row < self.values.shape[0]) & (column >= 0) & (column < self.values.shape[1])
        found = np.full(len(xy), np.nan)
        found[inside] = self.values[row[inside].astype(int), column[inside].astype(int)]
        return found

    def nearest_positive(self, xy: Floats) -> float:
        """The value at one place, or else in the nearest cell that has one above 0; NaN if none has."""
        if (value := self.sample(xy)[0]) > 0 or not (known := self.values.ravel() > 0).any():
            return float(value) if value > 0 else np.nan
        distances = np.hypot(*(self.cell_centres()[known] - np.ravel(xy)).T)
        return float(self.values.ravel()[known][distances.argmin()])

    def cell_centres(self) -> Floats:
        """The centre of every cell as [rows * columns, 2], in the order of `values.ravel()`."""
        rows, columns = self.values.shape
        x, y = np.meshgrid(np.arange(columns) + 0.5, np.arange(rows) + 0.5)
        return np.column_stack([self.x0 + x.ravel() * self.cell_m, self.y0 - y.ravel() * self.cell_m])
