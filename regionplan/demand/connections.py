"""Which buildings are customers, of what class, and which of them share a connection."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from regionplan.arrays import Bools, Floats, Ints
from regionplan.config.demand import Demand
from regionplan.config.evidence.buildings import Buildings
from regionplan.demand.classes import IGNORED, UNKNOWN, classes_by_area
from regionplan.demand.compounds import find_compounds
from regionplan.errors import InputError
from regionplan.inputs.buildings.footprints import Footprints, count_reasons, list_reasons, with_reason
from regionplan.inputs.findings import Findings, some, tallied
from regionplan.inputs.population.draws import keys_of

HOUSEHOLD = 0
_MOST_SHARE_BY_AREA = 0.2


class NoCustomersError(InputError):
    """Every building is dropped."""

    read: pd.DataFrame
    """With the reasons."""

    @classmethod
    def of(cls, n_read: int, reasons: dict[str, int]) -> "NoCustomersError":
        return cls(
            f"None of the {n_read:,} buildings is a customer: {list_reasons(reasons)}. Change those settings."
        )


@dataclass(frozen=True, eq=False)
class Classed:
    """What each building is."""

    class_index: Ints
    by_use: Ints
    """The class that its use gives, or `UNKNOWN` or `IGNORED`."""
    is_home: Bools


@dataclass(frozen=True, eq=False)
class Connections:
    """Buildings grouped into consumers."""

    building_consumer: Ints
    """For each building, the row of its consumer, or -1 if it is not a customer."""
    main: Ints
    """For each consumer, its largest building."""
    read: pd.DataFrame
    """`Footprints.read`, with the reason for every building that is not a customer."""

    @classmethod
    def of(cls, buildings: Footprints, compound: Ints, read: pd.DataFrame) -> "Connections":
        """Buildings with the same `compound` share a consumer, and those with -1 have none."""
        kept = np.flatnonzero(compound >= 0)
        if not len(kept):
            error = NoCustomersError.of(len(read), count_reasons(read))
            error.read = read
            raise error
        _, consumer, n_buildings = np.unique(compound[kept], return_inverse=True, return_counts=True)
        area_m2 = np.where(buildings.is_listed, -1, np.nan_to_num(buildings.area_m2))[kept].round(3)
        largest_first = kept[np.lexsort((*buildings.xy[kept].round(3).T, -area_m2, consumer))]
        building_consumer = np.full(len(buildings), -1)
        building_consumer[kept] = consumer
        return cls(building_consumer, largest_first[np.cumsum(n_buildings) - n_buildings], read)

    def summed(self, values: Floats | Bools) -> Floats:
        """For each consumer, the sum of a value of its buildings."""
        kept = self.building_consumer >= 0
        return np.bincount(self.building_consumer[kept], values[kept], len(self.main)).astype(float)

    def of_largest(self, buildings: Footprints, values: Floats) -> Floats:
        """For each consumer, the value of the largest of its buildings that has one; else NaN."""
        rows = np.flatnonzero((self.building_consumer >= 0) & ~np.isnan(values))
        area_m2 = np.nan_to_num(buildings.area_m2[rows]).round(3)
        rows = rows[np.lexsort((*buildings.xy[rows].round(3).T, -area_m2))]
        consumer, first = np.unique(self.building_consumer[rows], return_index=True)
        found = np.full(len(self.main), np.nan)
        found[consumer] = values[rows[first]]
        return found


def place_order(xy: Floats) -> Ints:
    """A shuffle in which each place's rank depends on it alone, to settle ties without favouring a side of
    the map."""
    return (keys_of(*np.round(10 * xy).astype(np.int64).T) >> np.uint64(1)).astype(np.int64)


def class_buildings(
    buildings: Footprints, by_use: Ints, settings: Buildings, demand: Demand, findings: Findings
) -> Classed:
    """By its use where that is known, else by its area."""
    classes, area_m2 = demand.classes, buildings.area_m2
    by_area = classes_by_area(area_m2, classes) if settings.class_by_area else HOUSEHOLD
    class_index = np.where(by_use == UNKNOWN, by_area, by_use)
    is_home = np.array([kind.is_residential for kind in classes.values()])[class_index] & (by_use != IGNORED)
    findings.warnings += _taken_for_homes(demand, class_index[np.isfinite(area_m2) | settings.merge_points])
    return Classed(class_index, by_use, is_home)


def connect_buildings(buildings: Footprints, classed: Classed, settings: Buildings) -> Connections:
    """Drop slivers and ignored uses, and join each home's buildings into one connection."""
    area_m2, is_ignored = buildings.area_m2, classed.by_use == IGNORED
    # A building known to be a kiosk or a clinic is a customer however small it is drawn.
    is_sliver = (area_m2 < settings.min_area_m2) & (classed.is_home | (classed.by_use == UNKNOWN))
    read = with_reason(buildings.read, buildings.position[is_ignored], "of a use in buildings.ignore_tags")
    read = with_reason(
        read, buildings.position[is_sliver], f"smaller than buildings.min_area_m2 = {settings.min_area_m2:g}"
    )
    compound = np.where(is_sliver | is_ignored, -1, np.arange(len(buildings)))
    may_join = (compound >= 0) & ~buildings.placed & (np.isfinite(area_m2) | settings.merge_points)
    homes = np.flatnonzero(may_join & classed.is_home & ~buildings.is_listed)
    compound[homes] = homes[
        find_compounds(buildings.xy[homes], area_m2[homes] >= settings.house_area_m2, settings)
    ]
    if buildings.placed_home is not None:
        compound = np.where(
            buildings.placed & (compound >= 0), len(buildings) + buildings.placed_home, compound
        )
    return Connections.of(buildings, compound, read)


def doubt_classes(classed: Classed, connections: Connections, findings: Findings) -> None:
    by_area = (classed.by_use == UNKNOWN) & (classed.class_index != HOUSEHOLD) & ~classed.is_home
    _say_by_area(findings, by_area=int(by_area[connections.main].sum()), count=len(connections.main))


@tallied
def _say_by_area(findings: Findings, *, by_area: int, count: int) -> None:
    if by_area > _MOST_SHARE_BY_AREA * count and by_area >= 10:
        findings.warnings.append(
            f"{by_area / count:.0%} of consumers are taken for shops or other non-households by roof area "
            "alone. If houses here are large, raise demand.<class>.min_area_m2 or set "
            "buildings.class_by_area = false."
        )


def doubt_drops(n_read: int, reasons: dict[str, int]) -> list[str]:
    return [
        f"Of {n_read:,} buildings read, {sum(reasons.values()):,} are dropped: {list_reasons(reasons)}."
    ] * bool(reasons)


def _taken_for_homes(demand: Demand, class_index: Ints) -> list[str]:
    """`class_index` is of the buildings that could be joined or dropped."""
    present = set(np.unique(class_index).tolist())
    names = [
        name
        for index, (name, kind) in enumerate(demand.classes.items())
        if index in present and kind.residential is None and kind.is_residential
    ]
    if not names:
        return []
    return [
        f"Going by their load, these classes are taken for homes, whose huts share a connection: "
        f"{some(names)}. Set demand.custom.<class>.residential to true or false."
    ]
