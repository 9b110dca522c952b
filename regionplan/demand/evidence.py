"""Each consumer's own figures, from the best evidence that there is for it."""

from dataclasses import dataclass

import numpy as np

from regionplan.arrays import Bools, Floats, Ints
from regionplan.config.demand import TIER_KWH
from regionplan.demand.connections import HOUSEHOLD, Connections, place_order
from regionplan.errors import InputError
from regionplan.inputs.buildings.estimates import ENERGY, POWER
from regionplan.inputs.buildings.footprints import Footprints
from regionplan.inputs.findings import Findings, counted, some, tallied
from regionplan.inputs.region import Region

# What the middle home of a region can take: from under tier 1 of the Multi-Tier Framework to far over tier 5.
_HOME_KWH = (2.0, 20_000.0)
_HOME_PEAK_KW = (0.002, 25.0)
_LEAST_HOMES_TO_JUDGE = 5
_UNIT = "demand.district_unit"


@dataclass(frozen=True, eq=False)
class Given:
    """For each consumer, its own figures in the first year: NaN where it takes its class's."""

    kwh: Floats
    peak_kw: Floats
    source: np.ndarray
    """Where its energy comes from, as `consumers.demand_source` says."""

    def fill(self, kwh: Floats, source: str) -> Bools:
        """Give these figures to those who have none yet, and say which they are."""
        rows = np.isnan(self.kwh) & ~np.isnan(kwh)
        self.kwh[rows], self.source[rows] = kwh[rows], source
        return rows


def given_figures(
    region: Region, connections: Connections, class_index: Ints, existing: Bools, findings: Findings
) -> Given:
    """A building's column comes first. A household then takes the raster's, its district's or a tier's."""
    buildings, demand, main = region.buildings, region.settings.demand, connections.main
    is_household, xy = class_index == HOUSEHOLD, buildings.xy[main]
    is_home = np.array([kind.is_residential for kind in demand.classes.values()])[class_index]
    kwh, peak_kw = (_of_compounds(region, connections, name, findings) for name in ("kwh", "peak_kw"))
    for values, span, key, unit in (
        (kwh, _HOME_KWH, "buildings.demand_unit", ENERGY.base),
        (peak_kw, _HOME_PEAK_KW, "buildings.peak_unit", POWER.base),
    ):
        _judge_homes(values[is_home], main[is_home], buildings, span, key, unit, findings)
    given = Given(np.full(len(main), np.nan), peak_kw, np.full(len(main), "class", object))
    given.fill(kwh, "column")
    for source, key, of_homes in (
        ("raster", "inputs.demand", _from_raster(region, xy, findings)),
        ("district", "demand.district_column", _from_districts(region, xy, findings)),
    ):
        if of_homes is not None:
            filled = given.fill(np.where(is_household, of_homes, np.nan), source)
            _say_idle(findings, key, "it gives no household a figure that it lacks", count=int(filled.sum()))
    if demand.tier is not None:
        rest = is_household & np.isnan(given.kwh)
        given.source[rest] = "tier"
        count = int((rest & ~existing).sum())
        _say_idle(findings, "demand.tier", "no household is left without a figure", count=count)
        if count and isinstance(demand.tier, tuple):
            given.fill(_share_out_tiers(demand.tier, rest & ~existing, buildings, main), "tier")
    return given


@tallied
def _say_idle(findings: Findings, key: str, cause: str, *, count: int) -> None:
    findings.warnings += [f"{key} has no effect: {cause}."] * (not count)


def _of_compounds(region: Region, connections: Connections, name: str, findings: Findings) -> Floats:
    """The sum over each consumer's buildings, or the figure of the largest of them that has one."""
    buildings = region.buildings
    values = buildings.estimate(name)
    is_given = ~np.isnan(values)
    if not is_given.any():
        return np.full(len(connections.main), np.nan)
    what, unit = (ENERGY.what, ENERGY.base) if name == "kwh" else (POWER.what, POWER.base)
    lost, rule = is_given & (connections.building_consumer < 0), region.settings.buildings.compound_demand
    total, of_main = connections.summed(np.nan_to_num(values)), connections.of_largest(buildings, values)
    shared = int((connections.summed(is_given) > 1).sum())
    sums = {"lost": values[lost].sum(), "main": np.nansum(of_main), "sum": total.sum()}
    _describe_compounds(findings, what, unit, rule, n_lost=int(lost.sum()), n_shared=shared, sums=sums)
    if rule == "sum":
        return np.where(total > 0, total, np.nan)
    # A mill in the yard, say.
    rows = np.flatnonzero(values > 3 * np.append(of_main, np.inf)[connections.building_consumer])
    _say_outdone(findings, what, count=len(rows), ids=_ids(buildings, rows))
    return of_main


@tallied
def _describe_compounds(
    findings: Findings, what: str, unit: str, rule: str, *, n_lost: int, n_shared: int, sums: dict[str, float]
) -> None:
    if n_lost:
        findings.notes.append(
            f"The {what} of {counted(n_lost, 'dropped building')} does not count: {sums['lost']:,.1f} {unit} "
            "in all."
        )
    if n_shared:
        findings.notes.append(
            f"The {what} is given for several buildings in {counted(n_shared, 'compound')}. With "
            f'buildings.compound_demand = "main" all consumers have {sums["main"]:,.1f} {unit}, and '
            f'with "sum" {sums["sum"]:,.1f}. It is "{rule}".'
        )


@tallied
def _say_outdone(findings: Findings, what: str, *, count: int, ids: list[str]) -> None:
    if count:
        findings.warnings.append(
            f"The {what} of {counted(count, 'building')} does not count, though it is over three times "
            f"that of the main building of the same compound: {some(ids, 3)}. To add them, set "
            'buildings.compound_demand = "sum".'
        )


def _ids(buildings: Footprints, rows: Ints) -> list[str]:
    return buildings.read["source_id"].iloc[buildings.position[rows[:4]]].tolist()


def _judge_homes(
    values: Floats,
    rows: Ints,
    buildings: Footprints,
    span: tuple[float, float],
    key: str,
    unit: str,
    findings: Findings,
) -> None:
    """Refuse a unit that most homes' figures contradict, and name the few that are not like a home's."""
    least, most = span
    odd = np.flatnonzero((values < least) | (values > most))
    files = [buildings.files[number] for number in np.unique(buildings.file_index[rows[odd]])]
    shown = [
        f"{name} has {value:,g}" for name, value in zip(_ids(buildings, rows[odd]), values[odd], strict=False)
    ]
    span_text = f"{least:g} to {most:g} {unit}"
    _say_odd_homes(findings, key, span_text, n_odd=len(odd), count=len(values), files=files, shown=shown)


@tallied
def _say_odd_homes(
    findings: Findings, key: str, span: str, *, n_odd: int, count: int, files: list[str], shown: list[str]
) -> None:
    facts = f"{some(files)}: {n_odd:,} of {counted(count, 'home')} are outside {span} ({some(shown, 3)})"
    remedy = "Give those that are no homes their class in a column headed use."
    if n_odd >= max(_LEAST_HOMES_TO_JUDGE, count / 2):
        raise InputError(f"{facts}, so the unit looks wrong. Check {key}. {remedy}")
    if n_odd:
        findings.warnings.append(f"{facts}. They are planned as given: check them, and {key}. {remedy}")


def _refuse_unless_of_homes(kwh: Floats, where: str, key: str, findings: Findings) -> None:
    known = kwh[~np.isnan(kwh)]
    low, high = int((known < _HOME_KWH[0]).sum()), int((known > _HOME_KWH[1]).sum())
    typical = f"{np.median(known):,g}" if 2 * max(low, high) > len(known) else ""
    _refuse_median(findings, where, key, low=low, high=high, count=len(known), typical=typical)


@tallied
def _refuse_median(
    _: Findings, where: str, key: str, *, low: int, high: int, count: int, typical: str
) -> None:
    if 2 * max(low, high) > count:
        raise InputError(
            f"{where} gives a household {typical} kWh a year, where {_HOME_KWH[0]:g} to {_HOME_KWH[1]:,g} is "
            f"believable. Give the demand of one household, not of an area, and check {key}."
        )


def _from_raster(region: Region, xy: Floats, findings: Findings) -> Floats | None:
    if region.demand_raster is None:
        return None
    kwh, path = region.demand_raster.sample(xy), region.settings.inputs.demand
    _refuse_unless_of_homes(kwh, f"{path}: its typical cell", "demand.raster_unit", findings)
    _refuse_unless_of_homes(
        kwh[kwh > 10 * _HOME_KWH[1]][:1], f"{path}: a cell", "its value for no data", findings
    )
    return kwh


def district_kwh(region: Region, findings: Findings) -> Floats | None:
    """What a household takes in each district."""
    demand, districts = region.settings.demand, region.district_data
    if not demand.district_column or districts.path is None:
        return None
    unit = ENERGY.unit(demand.district_column, demand.district_unit, _UNIT, districts.path.name, findings)
    return ENERGY.convert(districts.figures["demand.district_column"], unit, _UNIT, districts.where, findings)


def _from_districts(region: Region, xy: Floats, findings: Findings) -> Floats | None:
    # A tile has only some of a country's districts, whose column is doubted once for all.
    if (kwh := district_kwh(region, findings if findings.tallies is None else Findings())) is None:
        return None
    row = region.district_data.locate(xy)
    for used in np.unique(row[row >= 0]).tolist():
        _refuse_unless_of_homes(kwh[[used]], region.district_data.where(used), _UNIT, Findings())
    return np.append(kwh, np.nan)[row]


def _share_out_tiers(shares: tuple[float, ...], rows: Bools, buildings: Footprints, main: Ints) -> Floats:
    """The larger its roof, the higher a home's tier. Among equal roofs the tiers are scattered."""
    homes = main[rows]
    order = np.lexsort((place_order(buildings.xy[homes]), np.nan_to_num(buildings.area_m2[homes]).round(3)))
    tier = np.searchsorted(np.cumsum(shares) / sum(shares), (np.arange(len(homes)) + 0.5) / len(homes))
    kwh = np.full(len(main), np.nan)
    kwh[np.flatnonzero(rows)[order]] = np.array(TIER_KWH)[tier]
    return kwh
