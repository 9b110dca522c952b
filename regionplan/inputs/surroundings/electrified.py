"""The buildings that have power already, going by where they stand."""

from dataclasses import dataclass

import numpy as np
import shapely

from regionplan.arrays import Bools, Floats
from regionplan.config.settings import Settings
from regionplan.inputs.findings import Findings, tallied
from regionplan.inputs.geography import Shapes
from regionplan.inputs.surroundings.nearby import Surroundings, within
from regionplan.inputs.vector.request import ELECTRIFIED, Request


@dataclass(frozen=True, eq=False)
class Powered:
    """The places that have power."""

    marks: Shapes
    """Those of `inputs.electrified`."""
    grid: Shapes
    """The existing grid, if `buildings.electrified_within_m` is set."""
    is_in_reach: bool
    """Whether `inputs.electrified` has anything near the region, or near the country that this is part of."""

    def reaches(self, xy: Floats, settings: Settings, findings: Findings) -> Bools:
        """The buildings inside the areas, or close enough to the points and lines, or to the grid."""
        radius_m, is_area = settings.buildings.electrified_radius_m, shapely.get_dimensions(self.marks) == 2
        marked = within(xy, self.marks[is_area], 0) | within(xy, self.marks[~is_area], radius_m)
        if self.is_in_reach and (path := settings.inputs.electrified):
            _doubt_marks(findings, path.name, radius_m, marked=int(marked.sum()))
        return marked | within(xy, self.grid, settings.buildings.electrified_within_m)


def read_electrified(around: Surroundings, radius_m: float, findings: Findings) -> Shapes:
    if (path := around.inputs.electrified) is None:
        return np.empty(0, dtype=object)
    return around.read(Request(path, ELECTRIFIED, around.inputs), max(1, radius_m / 1000), findings).shapes


@tallied
def _doubt_marks(findings: Findings, name: str, radius_m: float, *, marked: int) -> None:
    if not marked:
        findings.warnings.append(
            f"{name} has no effect: no building is inside its areas, or within "
            f"buildings.electrified_radius_m = {radius_m:g} of its points and lines."
        )
