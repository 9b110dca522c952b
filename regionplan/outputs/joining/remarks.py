"""The parts' warnings, merged by kind. A part's own counts always come with that part's name."""

import re
from collections.abc import Sequence

from regionplan.outputs.report.cautions.topics import TOPICS

OWN_PART = (
    "This folder is one part of a larger plan. It holds whole systems, even where they cross a district's "
    "border. Its roll-out years, ranks, lots and identifiers are its own. "
    "Those of the whole plan, and the warnings about its buildings, are in the folder above that has "
    "parts.csv."
)
NO_BOUND = (
    "The regional model's bound and gap are sums over the parts, each of which was finished alone. They do "
    "not bound the whole plan, in which a line or a plant might have served two parts."
)
# In a part, these speak of its share of what is limited for the whole plan.
OF_LIMITS = ("Budget: ", "Stages: ")
_OPENING_WORDS, _MOST_KINDS = 6, 3
_PARTICULAR = re.compile(r"""(?<!\w)'[^']*'|"[^"]*"|\([^)]*\)|\b\d[\d,.]*""")
_PLURAL = re.compile(r"s\b|\b(is|are|has|have)\b")
_PLACE = re.compile(r"^In ((all )?[\d,]+ parts, such as )?\S+: ")
_PHRASES = [phrase for topic in TOPICS for phrase in topic.phrases]


def without_place(text: str) -> str:
    """A merged warning as its part worded it. Any other is as it was."""
    return _PLACE.sub("", text)


def kind_of(text: str) -> str:
    """Its opening, without the counts and names that differ from place to place."""
    words = _PLURAL.sub("", _PARTICULAR.sub("", text)).split()[:_OPENING_WORDS]
    # Several words before a colon are a heading. One or two may be only the names of files.
    ends = [k + 1 for k, word in enumerate(words) if word.endswith(":") and k > 1 and "." not in word]
    return " ".join(words[: min(ends, default=None)])


def merge_warnings(
    by_part: Sequence[Sequence[str]], names: Sequence[str], sizes: Sequence[float], whole: Sequence[str] = ()
) -> list[str]:
    """Those of the `whole`, then one for each other kind, in the words of the largest part that has it."""
    said = {kind_of(text) for text in whole}
    kinds: dict[str, list[tuple[int, str]]] = {}
    for row in sorted(range(len(by_part)), key=lambda row: -sizes[row]):
        for text in by_part[row]:
            if text != OWN_PART and not text.startswith(OF_LIMITS) and (kind := kind_of(text)) not in said:
                kinds.setdefault(kind, []).append((row, text))
    merged = []
    for found in _without_strays(list(kinds.values()), len(by_part)):
        first, count = found[0][0], len({row for row, _ in found})
        where = "all " * (count == len(by_part)) + f"{count:,} parts, such as " if count > 1 else ""
        merged += [f"In {where}{names[first]}: {text}" for row, text in found if row == first]
    return list(dict.fromkeys([*whole, *merged]))


def _without_strays(kinds: list[list[tuple[int, str]]], n_parts: int) -> list[list[tuple[int, str]]]:
    """A warning that opens with a place's name is a kind of its own in each part. Many such are one kind."""
    by_phrase: dict[str, list[list[tuple[int, str]]]] = {}
    for found in kinds:
        text = found[0][1]
        is_rare = 2 * len({row for row, _ in found}) <= n_parts
        ending = " ".join(text.split()[-_OPENING_WORDS:])
        key = next((phrase for phrase in _PHRASES if phrase in text), ending) if is_rare else text
        by_phrase.setdefault(key, []).append(found)
    return [
        found
        for alike in by_phrase.values()
        for found in (alike if len(alike) <= _MOST_KINDS else [[pair for each in alike for pair in each]])
    ]
