"""Pricing a plan again, after edits or at other prices."""

import os
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from regionplan.arrays import Ints
from regionplan.config.settings import Settings
from regionplan.demand.consumers import default_demand
from regionplan.editing.cells import Layer, Log
from regionplan.editing.mend import mend as mend_design
from regionplan.editing.reading import Reading, read_design
from regionplan.editing.settings import AFTERWARDS, changed_keys, unconverted_prices
from regionplan.editing.timing import mend_timing, read_timing
from regionplan.errors import InputError
from regionplan.evaluate import evaluate
from regionplan.evaluate.decisions import COMPARED
from regionplan.evaluate.plan import Background, make_plan
from regionplan.evaluate.sources import outage_warnings
from regionplan.evaluate.years.account import account_for
from regionplan.evaluate.years.calendar import Calendar, periods_of
from regionplan.evaluate.years.tables import with_programme
from regionplan.evaluate.zones import CHOICES
from regionplan.inputs.findings import some
from regionplan.inputs.plausibility import doubt_settings
from regionplan.inputs.settings.file import Overrides, override
from regionplan.model.plan import Plan
from regionplan.model.reasons import REASONS
from regionplan.model.saved.checksums import describe_edits, edited_columns, numbers
from regionplan.model.schema import EDITABLE
from regionplan.network.mv.regional.notices import is_gap_warning
from regionplan.outputs.joining.remarks import without_place
from regionplan.planning.remarks import OUTAGE_DOUBT

# A warning is known by its opening, as its end may name the files that the plan was read from.
_OPENING_LETTERS = 40


def reprice_plan(
    plan: Plan | str | os.PathLike[str], overrides: Overrides = (), *, mend: bool = False
) -> Plan:
    """Price a plan as its tables now stand, without the files that it was planned from.

    What was not edited stays where it is. Lines follow a moved node, a consumer with no line gets a drop, and
    what serves nobody is removed. `summary["edits"]` lists all that.

    Args:
        plan: A plan whose `consumers`, `nodes`, `lines` or `systems` may have been edited, or the folder of
            one. It is left as it is.
        overrides: Other prices, catalogues, limits or demand, as `KEY=VALUE` strings, or a mapping of dotted
            keys.
        mend: Whether to mend broken limits, by adding poles and enlarging equipment without moving anything.

    Returns:
        A new plan. Each limit that it breaks is a row of its `violations`, and no error.

    Raises:
        InputError: For a loop, an island, or a cell or setting that cannot be used, naming it.

    Example:
        >>> dearer = regionplan.reprice_plan(plan, {"network.pole_cost": 400})
        >>> dearer.summary["capex"] > plan.summary["capex"], len(dearer.nodes) == len(plan.nodes)
        (True, True)
    """
    if isinstance(plan, Plan):
        return _reprice(plan, edited_columns(plan), overrides, mend)
    from regionplan.outputs.folder.plan import read_plan

    saved, edited = read_plan(Path(plan))
    try:
        return _reprice(saved, edited, overrides, mend)
    except InputError as error:
        raise InputError(f"{plan}: {error}") from error


def _reprice(plan: Plan, edited: list[str], overrides: Overrides, mend: bool) -> Plan:
    started, log = time.perf_counter(), Log()
    # Warnings are known by their openings, before which a joined plan's name a part.
    as_worded = {without_place(text): text for text in plan.summary["warnings"]}
    plan = replace(plan, summary=plan.summary | {"warnings": list(as_worded)})
    settings = override(plan.settings, overrides).for_last_stage if overrides else plan.settings
    keys = changed_keys(plan.settings, settings) if overrides else []
    _note_changes(edited, keys, log)
    read = read_design(plan, settings, log)
    design, consumers, basis = read.design, read.consumers, read.basis
    if mend:
        design = mend_design(design, consumers, basis, read.next_id, read.price_per_kwh, log)
    result = evaluate(design, consumers, basis)

    # What the search found of other options, and its bound, hold only for the plan and the prices that it
    # had.
    pricing = [key for key in keys if key.partition(".")[0] not in AFTERWARDS]
    costs_the_same = np.isclose(result.annual_cost, plan.summary["annual_cost"], rtol=1e-9)
    holds = costs_the_same and not edited and not pricing
    options = np.column_stack([numbers(plan.zones[f"cost_{name}"]) for name in CHOICES])
    warnings = _carried_warnings(plan, settings, read, holds) + list(_blind_spots(plan, edited))
    warnings += unconverted_prices(plan.settings, settings, plan.existing_grid)
    background = Background(
        settings,
        read.resources,
        plan.districts,
        plan.lookup,
        read.zone_id,
        dict(zip(plan.zones["zone_id"].tolist(), options, strict=True)) if holds else {},
        plan.summary["regional"]["lower_bound"] if holds else 0.0,
        warnings,
        log.lines,
        plan.summary["improvement"] if holds else {},
        plan.summary["regional"]["objective"] if holds else None,
        is_proved=bool(holds) and plan.summary["regional"]["proved"],
        futures=plan.summary["futures"] if holds else None,
        layout_gap=plan.summary["regional"]["layout_gap"] if holds else None,
        budget=(plan.summary.get("budget") or {}) if holds else {},
        solver_runs=plan.summary["solver"] if holds else {},
        excluded=_excluded(plan),
        roads=plan.roads.geometry.to_numpy(),
    )
    new = _with_own_columns(make_plan(design, consumers, result, basis, background), plan, read.line_row)
    _compare_with_free(new, plan, holds=bool(holds))
    if plan.programme:
        calendar, timing = Calendar.of(settings), read_timing(plan, design, consumers, result, log)
        periods = periods_of(calendar, consumers, basis)
        account = account_for(design, timing, calendar, periods, is_final=True)
        if mend and any(len(each.violations) for each in account.results[:-1]):
            account = account_for(design, mend_timing(account, log), calendar, periods, is_final=True)
        search = {name: plan.summary["staging"][name] if holds else None for name in ("gap", "rounds")}
        new = with_programme(new, account, search)
        new.summary["edits"] = list(log.lines)
        costs_the_same &= np.isclose(account.present_cost, plan.summary["present_cost"], rtol=1e-9)
        pricing = [key for key in pricing if not key.startswith("stages.")]  # limits and risks show elsewhere
    if pricing and costs_the_same and new.summary["violations"] == plan.summary["violations"]:
        new.summary["warnings"].append(
            f"Changing {some(pricing)} had no effect on what this design costs or on its limits."
        )
    new.summary["warnings"] = [as_worded.get(text, text) for text in new.summary["warnings"]]
    new.summary["timings_s"] = {"reprice": round(time.perf_counter() - started, 3)}
    return new


def _compare_with_free(new: Plan, old: Plan, *, holds: bool) -> None:
    """The free plan is not searched for again, so the comparison stands only while nothing has changed."""
    if (before := old.summary.get("decisions")) and holds and before["count"] == len(new.decisions):
        new.summary["decisions"] |= {key: before[key] for key in COMPARED}
    else:
        new.decisions["n_changed"] = pd.array([None] * len(new.decisions), "Int64")


def _excluded(plan: Plan) -> Ints:
    """A plan does not hold its excluded areas, but says who stands in one."""
    ids = numbers(plan.consumers["node_id"])[
        Layer("consumers", plan.consumers).texts("reason") == REASONS["excluded"]
    ]
    return ids[~np.isnan(ids)].astype(np.int64)


def _note_changes(edited: list[str], keys: list[str], log: Log) -> None:
    log.note("Settings were changed", keys)
    if edited:
        log.lines.append(f"Edits were found in: {describe_edits(edited)}.")
    # Where a table's ids changed, it gained or lost rows, and so changed in every column.
    regrown = {
        column.partition(".")[0]
        for column in edited
        if column.endswith(("node_id", "to_node", "systems.system_id"))
    }
    columns = [column.partition(".") for column in edited if "." in column]
    derived = [
        f"{table}.{name}"
        for table, _, name in columns
        if table not in regrown and name not in EDITABLE.get(table, ())
    ]
    log.note("Edited columns that follow from the design were worked out again", derived)


def _carried_warnings(plan: Plan, settings: Settings, read: Reading, keeps_bound: bool) -> list[str]:
    """The plan's own, less those that the new settings answer, and with those that they prompt."""
    before, after = (list(_setting_warnings(each, read)) for each in (plan.settings, settings))
    answered = tuple(text[:_OPENING_LETTERS] for text in before if text not in after)
    answered += (OUTAGE_DOUBT,) * (settings.grid.outage_hours != plan.settings.grid.outage_hours)
    kept = [text for text in plan.summary["warnings"] if not text.startswith(answered)]
    return [text for text in kept if keeps_bound or not is_gap_warning(text)] + [
        t for t in after if t not in before
    ]


def _setting_warnings(settings: Settings, read: Reading) -> Iterator[str]:
    """Those that depend on nothing but the settings."""
    consumers = read.consumers
    yield from doubt_settings(settings)
    own = (
        ~consumers.existing
        & np.isnan(consumers.given_kwh)
        & (consumers.class_index < len(settings.demand.classes))
    )
    yield from default_demand(
        settings.demand, consumers.class_index[own], int((~consumers.existing).sum()), ""
    )
    if len(read.design.grid) and "grid" in settings.supply.modes:
        yield from outage_warnings(settings.grid, settings.generation.max_unserved_pct)


def _blind_spots(plan: Plan, edited: list[str]) -> Iterator[str]:
    inputs = plan.settings.inputs
    if inputs.exclude and any(column.endswith(("geometry", "lines")) for column in edited):
        yield (
            "A plan does not hold its excluded areas, so what was moved or drawn is not checked against "
            "inputs.exclude."
        )
    if inputs.solar and (plan.priced_for["solar_scale"] == 1).all():
        yield (
            "This plan did not record the sun at each consumer, so kits are priced at the region's own yield."
        )


def _with_own_columns(new: Plan, old: Plan, line_row: pd.Series) -> Plan:
    """Carry over the columns that the user added. The consumers' have come along already."""
    tables = {}
    for name, key in (
        ("nodes", "node_id"),
        ("lines", "to_node"),
        ("systems", "system_id"),
        ("zones", "zone_id"),
    ):
        table, own = getattr(new, name), Layer(name, getattr(old, name)).own_columns()
        if own.columns.empty:
            continue
        rows = (
            line_row if name == "lines" else pd.Series(np.arange(len(own)), numbers(getattr(old, name)[key]))
        )
        rows = rows[~rows.index.duplicated()].reindex(table[key], fill_value=-1)
        tables[name] = table.join(own.reindex(rows).reset_index(drop=True))
    return replace(new, **tables)
