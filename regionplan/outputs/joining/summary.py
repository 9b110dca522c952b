"""One summary from those of the parts. Counts and amounts are summed, and ratios worked out again."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from regionplan.config.settings import Settings
from regionplan.config.stages import BY_STAGE
from regionplan.evaluate.decisions import COMPARED
from regionplan.evaluate.years.tables import stage_warnings
from regionplan.model.merit.spending import FOUND, budget_warnings
from regionplan.outputs.joining.ids import Shift
from regionplan.outputs.joining.remarks import NO_BOUND, OF_LIMITS, merge_warnings

Summary = dict[str, Any]

_SHARED = ("format_version", "name", "crs", "currency", "discount_rate", "limits", "solar")
_SUMMED = (
    *("buildings_read", "buildings_dropped", "consumers", "consumers_placed", "connections", "demand_kwh"),
    *("unserved_kwh", "capex", "annual_cost", "demand_sources", "fuel_l", "co2_t", "solver", "improvement"),
    *("mv", "by_work"),
)
_OF_ALL_STAGES = ("year", "until_year", "demand_year")


def add_up(values: Sequence[Any]) -> Any:
    """Numbers, or mappings of them. What one of them does not know, the sum does not know."""
    if any(value is None for value in values):
        return None
    if not values or not isinstance(values[0], Mapping):
        return sum(values)
    keys = dict.fromkeys(key for value in values for key in value)
    return {key: add_up([value[key] for value in values if key in value]) for key in keys}


def sum_summaries(
    parts: Sequence[Summary], names: Sequence[str], shifts: Sequence[Shift], warnings: Sequence[str] = ()
) -> Summary:
    """`warnings` are of the whole. The `count` and `broken` of decisions, which parts may share, are left
    out."""
    sizes = [sum(part["consumers"].values()) for part in parts]
    largest = parts[sizes.index(max(sizes))]
    summary = {key: largest[key] for key in _SHARED}
    summary |= {key: add_up([part[key] for part in parts]) for key in _SUMMED}
    summary["by_mode"] = {
        mode: _with_ratios(totals) for mode, totals in add_up([part["by_mode"] for part in parts]).items()
    }
    summary["regional"] = regional = _regional([part["regional"] for part in parts])
    summary["census"] = list({row["district_id"]: row for part in parts for row in part["census"]}.values())
    for key in ("violations", "edits"):  # their identifiers are the part's own
        summary[key] = [
            f"In {name}: {text}" for name, part in zip(names, parts, strict=True) for text in part[key]
        ]
    summary["warnings"] = merge_warnings([part["warnings"] for part in parts], names, sizes, warnings)
    summary["warnings"] += [NO_BOUND] * bool(regional["lower_bound"] and len(parts) > 1)
    summary |= {"futures": _futures(parts, shifts), "decisions": _decisions(parts)}
    summary |= sum_limited(parts)
    return summary | {"timings_s": add_up([part.get("timings_s", {}) for part in parts])}


def sum_limited(parts: Sequence[Summary]) -> Summary:
    """Only the keys of the budget and of the stages."""
    n_consumers = sum(sum(part["consumers"].values()) for part in parts)
    return {"budget": _budget(parts, n_consumers)} | _staged(parts, n_consumers)


def with_limits(summary: Summary, settings: Settings) -> Summary:
    """With the budget and the stages' limits as they are set, in place of the sums of the parts' shares."""
    own: Summary = {}
    if summary["budget"] and settings.budget.total is not None:
        own["budget"] = summary["budget"] | {"total": settings.budget.total}
    for k, stage in enumerate(summary.get("stages", ())):
        row = stage | {name: settings.stages.each(name)[k] for name in BY_STAGE}
        target = row["access_target"]
        row["target_met"] = None if target is None else row["access"] >= target - 1e-12
        own.setdefault("stages", []).append(row)
    return summary | own


def with_limit_warnings(summary: Summary) -> Summary:
    """With those that its own `budget` and `stages` call for, and no others of their kinds."""
    kept = [text for text in summary["warnings"] if not text.startswith(OF_LIMITS)]
    of_stages = stage_warnings(summary.get("stages", []), bool(summary["budget"]))
    return summary | {"warnings": [*kept, *budget_warnings(summary["budget"]), *of_stages]}


def with_dropped(summary: Summary, count: int) -> Summary:
    """With buildings that were dropped before the parts were made."""
    return summary | {key: summary[key] + count for key in ("buildings_read", "buildings_dropped")}


def _with_ratios(totals: Summary) -> Summary:
    has_any = totals["consumers"] > 0
    return totals | {
        "capex_per_connection": totals["capex"] / totals["connections"] if has_any else None,
        "cost_per_kwh": totals["annual_cost"] / totals["demand_kwh"] if has_any else None,
    }


def _regional(parts: Sequence[Summary]) -> Summary:
    if len(parts) == 1:
        return parts[0] | {"proved": False}
    objective = sum(part["objective"] for part in parts)
    is_known = all(part["lower_bound"] > 0 or part["objective"] == 0 for part in parts)
    bound = sum(part["lower_bound"] for part in parts) if is_known else 0.0
    gap = 1 - bound / objective if objective else 0.0
    return {"objective": objective, "lower_bound": bound, "gap": gap, "proved": False, "layout_gap": None}


def _only(rows: Iterable[Summary], *keys: str) -> list[Summary]:
    return [{key: row[key] for key in keys} for row in rows]


def _futures(parts: Sequence[Summary], shifts: Sequence[Shift]) -> Summary | None:
    if not (found := [part["futures"] for part in parts if part["futures"]]):
        return None
    plants = [
        plant | {key: plant[key] + shift[key] for key in ("system_id", "node_id")}
        for part, shift in zip(parts, shifts, strict=True)
        for plant in (part["futures"] or {}).get("plants", ())
    ]
    return {**found[0], **add_up(_only(found, "expected_annual_cost", "regret")), "plants": plants}


def _decisions(parts: Sequence[Summary]) -> Summary | None:
    """A part with no decisions is its own free plan."""
    if not any(part["decisions"] for part in parts):
        return None
    free = (
        part["decisions"]
        or dict.fromkeys(COMPARED, 0)
        | {f"free_{key}": part[key] for key in ("annual_cost", "capex", "consumers")}
        for part in parts
    )
    return dict(add_up(_only(free, *COMPARED)))


def _budget(parts: Sequence[Summary], n_consumers: int) -> Summary | None:
    """With no `floors`, since a district may lie in several parts, and with no bound or curve."""
    if not (budgets := [part["budget"] for part in parts if part["budget"]]):
        return None
    summed = ("total", "spent", "achieved", "consumers_served", "consumers_unfunded", "unfunded_kwh")
    sums = add_up(_only(budgets, *summed, "full_capex", "full_annual_cost"))
    levels: dict[int, list[Summary]] = {}
    for row in (row for budget in budgets for row in budget["priorities"]):
        levels.setdefault(row["priority"], []).append(row)
    priorities = [
        {"priority": level, "classes": list(dict.fromkeys(name for row in rows for name in row["classes"]))}
        | add_up(_only(rows, "consumers", "served"))
        for level, rows in sorted(levels.items(), reverse=True)
    ]
    access = 1 - sums["consumers_unfunded"] / n_consumers
    whole = {"access": access, "priorities": priorities, "floors": [], "curve": []}
    return {**budgets[0], **dict.fromkeys(FOUND), **sums, **whole}


def _staged(parts: Sequence[Summary], n_consumers: int) -> Summary:
    """With no targets of access, which do not add up."""
    if "stages" not in parts[0]:
        return {}
    stages = []
    for rows in zip(*(part["stages"] for part in parts), strict=True):
        stage = add_up(rows) | {key: rows[0][key] for key in _OF_ALL_STAGES}
        access = stage["consumers_with_power"] / n_consumers
        stages.append(stage | {"access": access, "access_target": None, "target_met": None})
    return {
        "present_cost": sum(part["present_cost"] for part in parts),
        "stages": stages,
        "staging": add_up([part["staging"] for part in parts]) | {"gap": None},
    }
