"""Hold each district against its census, and say how that went."""

from typing import Any

import numpy as np
import pandas as pd

from regionplan.arrays import Ints
from regionplan.demand.census.homes import fit_homes
from regionplan.demand.census.targets import Targets
from regionplan.demand.connections import Classed, Connections
from regionplan.inputs.findings import Findings, counted, some, tallied
from regionplan.inputs.region import Region
from regionplan.model.census import CENSUS, MATCHED, NO_BUILDINGS, NO_FIGURE, TOO_FAR, TOO_FEW_ROOFS

_TOLERANCE = 0.01
_LARGE_CHANGE = 1.5


def match_census(
    region: Region, classed: Classed, connections: Connections, targets: Targets | None, findings: Findings
) -> tuple[Classed, Connections, Ints, pd.DataFrame | None]:
    """The new classes and connections, each consumer's households, and what became of each district."""
    census, districts, buildings = region.settings.census, region.district_data, region.buildings
    unchanged = classed, connections, np.ones(len(connections.main), dtype=np.int64), None
    if targets is None:
        return unchanged
    district, n_districts = districts.locate(buildings.xy), len(districts.areas)

    def by_district(rows: Ints, weights: Ints | None = None) -> Ints:
        return np.bincount(district[rows] + 1, weights, n_districts + 1).astype(np.int64)

    target, roofs = targets.households, np.flatnonzero(~buildings.is_listed)
    n_outside, *found = by_district(connections.main[classed.is_home[connections.main]])
    _say_outside(findings, districts.path.name if districts.path else "", count=int(n_outside))
    if not n_districts:  # a tile of a country
        return unchanged
    before, is_empty = np.array(found), by_district(roofs)[1:] == 0
    # A share of the area is weak evidence, and must not unmake a town.
    factor = census.max_factor ** np.where(targets.is_estimate, 0.5, 1)
    is_far = (target > factor * before) | (before > factor * target)
    status = np.select(
        [is_empty, np.isnan(target), is_far], [NO_BUILDINGS, NO_FIGURE, TOO_FAR], MATCHED
    ).astype(object)

    is_fitted = status == MATCHED
    free = np.where(np.append(is_fitted, False)[district], district, -1)
    wanted = np.where(is_fitted, target, 0).astype(np.int64)
    homes = fit_homes(buildings, classed, connections, free, wanted, region.settings)
    main = homes.connections.main
    after = by_district(main, homes.households * homes.classed.is_home[main])[1:]
    status[is_fitted & (np.abs(after - target) > _TOLERANCE * target)] = TOO_FEW_ROOFS
    outcome = homes.by_district.assign(found=before, result=after, status=status)
    return homes.classed, homes.connections, homes.households, outcome


@tallied
def _say_outside(findings: Findings, file: str, *, count: int) -> None:
    if count:
        findings.warnings.append(f"{file}: no district holds {counted(count, 'home')}, kept as found.")


def report_census(
    region: Region, targets: Targets, outcome: pd.DataFrame, findings: Findings
) -> tuple[dict[str, Any], ...]:
    """A row of `CENSUS` for each district. One that `outcome` lacks has no buildings."""
    areas, counts = region.districts, targets.counted
    blank = dict.fromkeys(("not_homes", "made_homes", "sharing", "found", "result"), 0)
    table = pd.DataFrame(blank | {"joined_within_m": 0.0, "status": NO_BUILDINGS}, index=areas.index)
    if len(outcome):
        table = pd.concat([outcome, table.drop(index=outcome.index)][: 1 + (len(outcome) < len(table))])
    table = table.sort_index().assign(
        district_id=areas["district_id"],
        name=areas["name"],
        counted=counts.round(1),
        coverage=targets.coverage.round(4),
        target=pd.array(targets.households, dtype="Int64"),
    )[list(CENSUS)]
    is_empty = (table["status"] == NO_BUILDINGS).to_numpy()
    is_left_out = (targets.mapped == 0) & (region.boundary is not None)
    table = table[~is_empty | ((counts > 0) & ~is_left_out)]
    _warn(
        region,
        table,
        (targets.is_estimate & ~is_empty & ~np.isnan(targets.households))[table.index],
        findings,
    )
    rows = table.astype(object)
    return tuple(
        {str(key): cell for key, cell in row.items()}
        for row in rows.where(rows.notna(), None).to_dict("records")
    )


def _warn(region: Region, table: pd.DataFrame, is_estimate: Any, findings: Findings) -> None:
    districts, census, status = region.district_data, region.settings.census, table["status"]
    file, is_matched = districts.path.name if districts.path else "", status == MATCHED
    found, target = table["found"], table["target"].astype(float)

    def warn(which: Any, text: str, figures: str = "") -> None:
        if len(rows := table[which]):
            shown = (districts.label(int(row)) + figures.format(**rows.loc[row]) for row in rows.index)
            findings.warnings.append(
                f"{file}: " + text.format(counted(len(rows), "district"), some(shown, 5, letters=130))
            )

    compared = " has {found:,} homes for a target of {target:,}"
    warn(
        is_estimate,
        "the buildings cover only part of {}, whose census is scaled by the share of its area: {}. People "
        "are never spread evenly, so set census.coverage or census.coverage_column to their true share; 1 "
        "if the rest is empty.",
        " {coverage:.0%}",
    )
    warn(
        status == TOO_FAR,
        f"{{}} cannot be matched, being off by more than census.max_factor = {census.max_factor:g} (its "
        f"square root where coverage is estimated), so the homes found are kept: {{}}. Check the figure, "
        "its year and census.coverage, and whether a settlement is newer than the census; or raise that "
        "factor.",
        compared,
    )
    warn(
        status == TOO_FEW_ROOFS,
        "{} cannot be matched, for too few roofs: {}. Add the missing buildings, or lower "
        "census.min_home_m2 if they have areas.",
        " holds {result:,} of {target:,} households",
    )
    warn(
        (status == NO_BUILDINGS) & (table["counted"] > 0),
        "there are no buildings in {} of the census, so nobody is planned for there: {}. Add their "
        "buildings, or leave them out with inputs.districts_filter.",
    )
    warn(status == NO_FIGURE, "the census has no figure for {}, where the homes found are kept: {}.")
    warn(
        is_matched & ((target > _LARGE_CHANGE * found) | (found > _LARGE_CHANGE * target)),
        "matching the census changes the homes of {} by a factor of over 1.5: {}. Check that no settlement "
        "is newer than the census or than the buildings.",
        compared,
    )
    warn(
        table["sharing"] > 0,
        "in {} there are fewer roofs than households, so some share a roof and its connection, whose "
        "demand is "
        "that of them all: {}.",
        " has {sharing:,} more",
    )
    if census.year:
        findings.notes.append(
            f"The census of {census.year} is grown by {census.growth - 1:.1%} to {census.plan_year}."
        )
