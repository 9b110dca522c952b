"""From `summary.warnings`, and from what a plan leaves unsaid, to a ranked list."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from regionplan.model.plan import Plan
from regionplan.outputs import style
from regionplan.outputs.report.cautions import stakes, topics
from regionplan.outputs.report.cautions.topics import TOPICS, Topic
from regionplan.outputs.text import number, short_number

_MINOR_SHARE, _MOST_NAMED = 0.01, 6
_OF_A_FILE = re.compile(r"([^:]+\.\w{2,8}): (.+)", re.DOTALL)
_PLAIN_REASONS = {
    "smaller than": "too small",
    "below": "doubtful outlines",
    "of a use": "of a use that is left out",
}


@dataclass(frozen=True)
class Caution:
    """One matter. `texts` are the warnings behind it, for the planner; with no `title`, they are all there
    is."""

    title: str
    meaning: str
    texts: list[str]
    stake: float | None
    """The investment that rests on it. That is not the error, which may be much less."""
    amount: str
    """The stake in words."""
    is_minor: bool


def rank_cautions(plan: Plan, warnings: Sequence[str]) -> list[Caution]:
    """The largest stake first. Those whose stake is not known come before the minor ones."""
    return rank_by_stake(plan.summary, warnings, observe(plan), lambda topic, texts: topic.stake(plan, texts))


def topic_of(text: str) -> Topic | None:
    return next((each for each in TOPICS if any(phrase in text for phrase in each.phrases)), None)


def rank_by_stake(
    summary: Mapping[str, Any],
    warnings: Sequence[str],
    seen: Mapping[str, Any],
    stake_of: Callable[[Topic, list[str]], float | None],
) -> list[Caution]:
    """`seen` is the result of `observe`."""
    by_topic: dict[Topic | None, list[str]] = {}
    for text in _merged(warnings):
        by_topic.setdefault(topic_of(text), []).append(text)
    found = dict(_unsaid(summary, seen))
    # These only add to a matter that the plan itself shows. Where it does not, they say that data went
    # unused.
    if not any(text.startswith("Default demand") for text in by_topic.get(topics.DEFAULT_DEMAND, [])):
        by_topic.setdefault(topics.NOT_USED, []).extend(by_topic.pop(topics.DEFAULT_DEMAND, []))
    if topics.NOBODY_HAS_POWER not in found:
        by_topic.setdefault(topics.NOT_USED, []).extend(by_topic.pop(topics.NOBODY_HAS_POWER, []))
    if topics.BUILDINGS_LEFT_OUT not in found:
        by_topic.setdefault(None, []).extend(by_topic.pop(topics.BUILDINGS_LEFT_OUT, []))
    cautions, total, money = [], summary["capex"], summary["currency"]
    for topic in TOPICS:
        texts = by_topic.get(topic, [])
        if not texts and topic not in found:
            continue
        stake, words = found.get(topic) or (stake_of(topic, texts), {})
        is_minor = topic.is_minor if stake is None else stake <= _MINOR_SHARE * total
        title, meaning = topic.title.format(**words), topic.meaning.format(**words)
        cautions.append(Caution(title, meaning, texts, stake, _amount(stake, total, money), is_minor))
    cautions += [Caution("", "", [text], None, "", False) for text in by_topic.get(None, [])]
    return sorted(cautions, key=lambda each: (each.is_minor, -round((each.stake or 0) / (total or 1), 6)))


def _merged(warnings: Sequence[str]) -> list[str]:
    """The same warning of several files becomes one that names them all."""
    files: dict[str, list[str]] = {}
    for text in dict.fromkeys(warnings):
        match = _OF_A_FILE.fullmatch(text)
        files.setdefault(match[2] if match else text, []).extend([match[1]] if match else [])
    return [f"{', '.join(names)}: {text}" if names else text for text, names in files.items()]


def observe(plan: Plan) -> dict[str, Any]:
    """What the plan's own tables show, as counts and sums that add up over several plans."""
    has_grid = not (plan.existing_grid.empty and plan.existing_sources.empty)
    is_dark = has_grid and not plan.summary["consumers"].get("existing")
    near = plan.consumers["capex"][stakes.is_near_grid(plan)] if is_dark else pd.Series(dtype=float)
    return {
        "generic_capex": stakes.generic_components(plan).to_dict(),
        "lacks_grid": not has_grid and "grid" in plan.settings.supply.modes,
        "n_near_grid": len(near),
        "near_grid_capex": float(near.sum()),
        "dropped": plan.buildings["dropped"].value_counts().to_dict(),
    }


def _unsaid(
    summary: Mapping[str, Any], seen: Mapping[str, Any]
) -> Iterator[tuple[Topic, tuple[float, dict[str, str]]]]:
    """Topics that no warning need raise, each with its stake and the words for its blanks."""
    if len(generic := _largest_first(seen["generic_capex"])):
        names = [_in_a_sentence(style.COMPONENT_LABELS[name]) for name in generic.index]
        listed = _listed(names if len(names) <= _MOST_NAMED else [*names[: _MOST_NAMED - 1], "more"])
        yield topics.GENERIC_PRICES, (float(generic.sum()), {"components": listed})
    if seen["lacks_grid"]:
        yield topics.NO_GRID, (summary["capex"], {})
    elif not summary["consumers"].get("existing") and seen["n_near_grid"]:
        words = {"count": number(seen["n_near_grid"]), "reach": number(stakes.NEAR_GRID_M)}
        yield topics.NOBODY_HAS_POWER, (seen["near_grid_capex"], words)
    read, dropped = summary["buildings_read"], summary["buildings_dropped"]
    if dropped:
        words = {
            "dropped": number(dropped),
            "read": number(read),
            "reasons": _reasons(_largest_first(seen["dropped"]), dropped),
        }
        yield topics.BUILDINGS_LEFT_OUT, (summary["capex"] * min(1, dropped / (read - dropped)), words)


def _largest_first(amounts: Mapping[str, float]) -> pd.Series:
    return pd.Series(amounts).sort_values(ascending=False, kind="stable")


def _reasons(counts: pd.Series, dropped: int) -> str:
    if counts.sum() != dropped or len(counts) == 0:  # a plan of format 1 did not record them
        return "repeats, too small or otherwise unfit"
    plain = [
        next((new for old, new in _PLAIN_REASONS.items() if why.startswith(old)), why) for why in counts.index
    ]
    return _listed([f"{why} ({count:,})" for why, count in zip(plain, counts, strict=True)])


def _amount(stake: float | None, total: float, money: str) -> str:
    if not stake:
        return ""
    share = stake / total
    part = "all" if share > 0.9999 else "under 1%" if share < 0.01 else f"{min(share, 0.99):.0%}"
    return f"Bears on {short_number(stake)} {money}, {part} of the investment"


def _in_a_sentence(label: str) -> str:
    return label if label[:2].isupper() else label[0].lower() + label[1:]


def _listed(words: list[str]) -> str:
    return f"{', '.join(words[:-1])} and {words[-1]}" if len(words) > 1 else words[0]
