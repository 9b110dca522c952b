"""The messages of a country's pieces, put together so that each is said once and is true of the whole."""

import json
import re
from collections import Counter
from collections.abc import Iterable
from typing import Any

from regionplan.inputs.findings import SAYINGS, Findings, counted

_MOST_LISTED = 50
_FIGURE = re.compile(r"(?<![\w'#:])\d[\d,.]*")


def piece_findings() -> Findings:
    return Findings(tallies=[])


def as_record(findings: Findings, where: str, file: str = "") -> dict[str, Any]:
    """`where` names the piece, as in "in its rows 1 to 200000", and `file` what it is a piece of, if one."""
    return vars(findings) | {"used": sorted(findings.used), "where": where, "file": file}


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
    """Of messages that differ only in their figures the first stands, with the piece that it is of.

    So does a warning that only some pieces of a file give.
    """
    alike: dict[tuple[str, ...], list[tuple[str, str]]] = {}
    n_pieces = Counter(record["file"] for record in records if record["file"] and kind == "warnings")
    for record in records:
        for text in dict.fromkeys(record[kind]):
            subject, _, rest = text.partition(" ")
            key = record["file"], subject, _FIGURE.sub("", rest)
            alike.setdefault(key, []).append((text, record["where"]))
    messages = []
    for (file, _, words), said in alike.items():
        text, where = said[0]
        is_of_some = text.startswith(file) and len(said) < n_pieces[file]
        if not where or (words == text.partition(" ")[2] and not is_of_some):
            messages += [text for text, _ in said]
        else:
            more = f", and much the same holds in {counted(len(said) - 1, 'other piece')}" * (len(said) > 1)
            messages.append(f"{text} (That is {where}{more}.)")
    return list(dict.fromkeys(messages))
