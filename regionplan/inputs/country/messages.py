"""The messages of a country's pieces, put together so that each is said once and is true of the whole."""

import json
import re
from collections.abc import Iterable
from typing import Any

from regionplan.inputs.findings import SAYINGS, Findings

_MOST_LISTED = 50
_FIGURE = re.compile(r"(?<![\w'#:])\d[\d,.]*")


def piece_findings() -> Findings:
    return Findings(tallies=[])


def as_record(findings: Findings, where: str) -> dict[str, Any]:
    """`where` names the piece, as in "in buildings 1 to 200,000 of huts.gpkg"."""
    return vars(findings) | {"used": sorted(findings.used), "where": where}


def put_together(records: Iterable[dict[str, Any]], findings: Findings) -> None:
    """Raises InputError where the pieces' figures together are refused."""
    records, totals = list(records), dict[str, Any]()
    for record in records:
        findings.used.update(record["used"])
        for name, subject, figures in record["tallies"]:
            key = json.dumps([name, subject])
            totals[key] = added(totals.get(key), figures)
    for key, figures in totals.items():
        name, subject = json.loads(key)
        SAYINGS[name](findings, *subject, **figures)
    findings.warnings += _once(records, "warnings")
    findings.notes += _once(records, "notes")


def added(total: Any, more: Any) -> Any:
    """By the rules of `tallied`."""
    if total is None:
        return more
    if isinstance(more, dict):
        return total | {key: added(total.get(key), value) for key, value in more.items()}
    if isinstance(more, list):
        return (total + [item for item in more if item not in total])[:_MOST_LISTED]
    return (total or more) if isinstance(more, str) else total + more


def _once(records: list[dict[str, Any]], kind: str) -> list[str]:
    """Of messages that differ only in their figures the first stands, with the piece that it is of."""
    alike: dict[tuple[str, str], list[tuple[str, str]]] = {}
    for record in records:
        for text in dict.fromkeys(record[kind]):
            subject, _, rest = text.partition(" ")
            alike.setdefault((subject, _FIGURE.sub("", rest)), []).append((text, record["where"]))
    messages = []
    for (_, words), said in alike.items():
        text, where = said[0]
        if not where or words == text.partition(" ")[2]:
            messages += [text for text, _ in said]
        elif len(said) == 1:
            messages.append(f"{text} (That is {where}.)")
        else:
            messages.append(f"{text} (That is {where}; it is much the same in {len(said) - 1:,} more.)")
    return list(dict.fromkeys(messages))
