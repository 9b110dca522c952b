"""Give each listed facility one connection, with its class, its name and its demand."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from regionplan.arrays import Floats, Ints
from regionplan.config.evidence.facilities import GRADE_FACTORS
from regionplan.config.settings import Settings
from regionplan.demand.connections import Classed, Connections
from regionplan.demand.evidence import Given
from regionplan.demand.facilities.duplicates import find_duplicates
from regionplan.demand.facilities.grades import grade_of
from regionplan.demand.facilities.roofs import Roofs
from regionplan.inputs.buildings.footprints import Footprints, with_reason
from regionplan.inputs.facilities.lists import IN_PLAN
from regionplan.inputs.findings import Findings, counted, some, tallied

_CAMPUS_GRADES = ("hospital", "health_centre_iv")


@dataclass(frozen=True, eq=False)
class FacilityLoads:
    """A row for each facility. Its figures are NaN where it has none."""

    building: Ints
    """The row of its list entry among the buildings."""
    own_kwh: Floats
    own_peak_kw: Floats
    grade_kwh: Floats
    was_known: np.ndarray
    """Whether the building that it took was known to be of its class."""

    def apply(self, connections: Connections, given: Given) -> None:
        """Put these among the consumers' figures.

        The list's own figure comes first, then that of a building surveyed as such a facility, then the
        grade's. What was estimated for a roof of unknown use does not count.
        """
        row = connections.building_consumer[self.building]
        surveyed = [np.where(self.was_known, own[row], np.nan) for own in (given.kwh, given.peak_kw)]
        has_column = ~np.isnan(self.own_kwh) | ~np.isnan(surveyed[0])
        given.source[row] = np.where(has_column, "column", "class")
        given.kwh[row] = _first_known(self.own_kwh, _first_known(surveyed[0], self.grade_kwh))
        given.peak_kw[row] = _first_known(self.own_peak_kw, surveyed[1])


def _first_known(first: Floats, second: Floats) -> Floats:
    return np.where(np.isnan(first), second, first)


def join_facilities(
    buildings: Footprints, classed: Classed, connections: Connections, settings: Settings, findings: Findings
) -> tuple[Classed, Connections, FacilityLoads]:
    """Merge the duplicates, and let each facility take over its building or its campus."""
    listed, rules = listed_rows(buildings, classed, connections, settings), settings.facilities
    if not len(listed):
        none = np.empty(0)
        return classed, connections, FacilityLoads(none.astype(np.int64), none, none, none, none.astype(bool))
    roofs = Roofs(buildings, classed, connections)
    candidates = roofs.candidates(listed, rules.match_m)
    own_grades = {
        key: int((listed["grade"] == key).sum()) for key in rules.grade_factors if key not in GRADE_FACTORS
    }
    listed = _merged(listed, find_duplicates(listed, rules), candidates, findings)
    counts, entry = listed["counts"].to_numpy(), listed["building"].to_numpy()
    owner = roofs.owners(listed, candidates[counts[candidates["row"]]], rules.campus_m)
    row = np.append(owner, -1)[connections.building_consumer]
    taken = np.flatnonzero(row >= 0)
    is_own = classed.by_use[taken] == listed["class_index"].to_numpy()[row[taken]]
    was_known = np.bincount(row[taken], is_own, len(listed)) > 0
    n_roofs = np.bincount(row[taken], minlength=len(listed))
    row[entry[counts]] = np.flatnonzero(counts)
    members = np.flatnonzero(row >= 0)

    compound = connections.building_consumer.copy()
    compound[members], compound[entry[~counts]] = len(owner) + row[members], -1
    read = with_reason(connections.read, buildings.position[entry[~counts]], "listed as a facility already")
    for name, field in zip(IN_PLAN, ("name", "id", "grade"), strict=True):
        cells = listed[field].to_numpy(dtype=object)[row[members]]
        read.loc[buildings.position[members], name] = np.where(cells == "", None, cells)
    class_index, by_use, is_home = classed.class_index.copy(), classed.by_use.copy(), classed.is_home.copy()
    class_index[members] = by_use[members] = listed["class_index"].to_numpy()[row[members]]
    is_home[members] = False

    kept = listed[counts]
    kinds = Counter(
        f"{kind} ({grade}, factor {factor:g})" if grade else kind
        for kind, grade, factor in zip(kept["kind"], kept["grade"], kept["factor"], strict=True)
    )
    taken_over = {"n_seated": int((n_roofs[counts] > 0).sum()), "n_roofs": int(n_roofs[counts].sum())}
    _describe(findings, n_rows=len(listed), kinds=kinds, own_grades=own_grades, **taken_over)
    class_kwh = np.array([kind.kwh_per_year for kind in settings.demand.classes.values()])[
        kept["class_index"]
    ]
    grade_kwh = np.where(kept["factor"] == 1, np.nan, kept["factor"] * class_kwh)
    loads = FacilityLoads(
        entry[counts], kept["kwh"].to_numpy(), kept["peak_kw"].to_numpy(), grade_kwh, was_known[counts]
    )
    return Classed(class_index, by_use, is_home), Connections.of(buildings, compound, read), loads


def listed_rows(
    buildings: Footprints, classed: Classed, connections: Connections, settings: Settings
) -> pd.DataFrame:
    """The rows of the lists that are customers, with their class and grade."""
    if buildings.facilities is None:
        return pd.DataFrame()
    entry, factors = np.flatnonzero(buildings.is_listed), settings.facilities.grade_factors
    kinds = np.array(list(settings.demand.classes), dtype=object)[classed.class_index[entry]]
    uses = [buildings.uses[use] for use in buildings.use_index[entry]]
    grades = [grade_of(use, kind, factors) for use, kind in zip(uses, kinds, strict=True)]
    outline = buildings.facilities["outline"].to_numpy()
    table = buildings.facilities.assign(
        building=entry,
        file=buildings.file_index[entry],
        class_index=classed.class_index[entry],
        kind=kinds,
        grade=np.array(grades, dtype=object),
        factor=np.array([factors.get(grade, 1.0) for grade in grades]),
        shape=np.where(shapely.is_geometry(outline), outline, shapely.points(buildings.xy[entry])),
    )
    return table[connections.building_consumer[entry] >= 0].reset_index(drop=True)


def _merged(listed: pd.DataFrame, first: Ints, candidates: pd.DataFrame, findings: Findings) -> pd.DataFrame:
    """One row of each facility `counts`: its polygon, else that with the largest fitting roof. It gets what
    all say.

    Where they disagree the first list wins, and within a list the higher grade.
    """
    fit = candidates.drop_duplicates("row").set_index("row").reindex(listed.index)
    placed = listed.assign(
        first=first, fit=fit["rank"], size=fit["size"], is_point=shapely.area(listed["shape"].to_numpy()) == 0
    )
    best = placed.sort_values(["is_point", "fit", "size"], kind="stable").drop_duplicates("first")
    ranked = placed.sort_values(["file", "factor"], ascending=[True, False], kind="stable")
    ranked = ranked.assign(**{name: ranked[name].replace("", None) for name in ("name", "grade")})
    ranked["factor"] = ranked["factor"].where(ranked["grade"].notna())
    groups = ranked.groupby("first")
    said = groups[["name", "id", "grade", "factor", "kwh", "peak_kw"]].first()
    said = said.fillna({"name": "", "grade": "", "factor": 1.0})
    disputed = said[groups["grade"].nunique() > 1].head(7)
    _say_disputed(findings, shown=[f"{row.name or row.id} as {row.grade}" for row in disputed.itertuples()])
    merged = listed.assign(counts=listed.index.isin(best.index))
    for name in said:
        merged[name] = said[name].loc[first].to_numpy()
    return merged.assign(has_campus=(merged["kind"] == "school") | merged["grade"].isin(_CAMPUS_GRADES))


@tallied
def _say_disputed(findings: Findings, *, shown: list[str]) -> None:
    if shown:
        findings.warnings.append(
            f"Facilities listed under two grades take the first list's, or within a list the higher: "
            f"{some(shown, 6, letters=80)}. Correct any that is wrong."
        )


@tallied
def _describe(
    findings: Findings,
    *,
    n_rows: int,
    n_seated: int,
    n_roofs: int,
    kinds: dict[str, int],
    own_grades: dict[str, int],
) -> None:
    total = sum(kinds.values())
    findings.notes += [
        f"Facilities: {total:,}, after merging {counted(n_rows - total, 'duplicate')}. {n_seated:,} take "
        f"over {counted(n_roofs, 'building')}, and {total - n_seated:,} stand alone.",
        f"Facilities by kind: {', '.join(f'{count:,} {kind}' for kind, count in sorted(kinds.items()))}.",
    ]
    if idle := [key for key, count in own_grades.items() if not count]:
        findings.warnings.append(f"In facilities.grade_factors, these fit no facility: {some(idle)}.")
