"""Connections corrected by what is known of the region: its listed facilities, and then its census."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from regionplan.arrays import Ints
from regionplan.config.demand import Demand
from regionplan.demand.census.match import match_census
from regionplan.demand.census.targets import Targets
from regionplan.demand.connections import Classed, Connections
from regionplan.demand.evidence import Given
from regionplan.demand.facilities.join import FacilityLoads, join_facilities
from regionplan.inputs.findings import Findings
from regionplan.inputs.region import Region


@dataclass(frozen=True, eq=False)
class Calibrated:
    classed: Classed
    connections: Connections
    facilities: FacilityLoads
    households: Ints
    """For each consumer, how many share it."""
    census: pd.DataFrame | None
    """As `match_census` gives it."""

    def correct(self, given: Given, demand: Demand) -> None:
        """Change the consumers' own figures for facilities, and for roofs that several households share."""
        self.facilities.apply(self.connections, given)
        # A figure given for a building is already that of all who live in it.
        shared = np.flatnonzero((self.households > 1) & (given.source != "column"))
        class_kwh = np.array([kind.kwh_per_year for kind in demand.classes.values()])
        each_kwh = class_kwh[self.classed.class_index[self.connections.main[shared]]]
        each_kwh = np.where(np.isnan(given.kwh[shared]), each_kwh, given.kwh[shared])
        given.kwh[shared] = self.households[shared] * each_kwh


def calibrate(
    region: Region, classed: Classed, connections: Connections, targets: Targets | None, findings: Findings
) -> Calibrated:
    """Facilities come first, since a roof that one takes is no home."""
    classed, connections, loads = join_facilities(
        region.buildings, classed, connections, region.settings, findings
    )
    classed, connections, households, census = match_census(region, classed, connections, targets, findings)
    return Calibrated(classed, connections, loads, households, census)
