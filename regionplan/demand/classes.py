"""Which class of consumer each building is."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from regionplan.arrays import Bools, Floats, Ints
from regionplan.config.demand import Demand, DemandClass
from regionplan.config.evidence.buildings import Buildings
from regionplan.inputs.buildings.footprints import Footprints
from regionplan.inputs.buildings.uses import KINDS, Clue, Use
from regionplan.inputs.findings import counted, some

UNKNOWN = -1
IGNORED = -2
Words: TypeAlias = tuple[str, ...]

_FACILITIES = ("school", "clinic")
_LEAST_SHARE_OF_LIST = 0.75
_LEAST_ROWS_OF_LIST = 3
_LONGEST_TAG_WORDS = 4
# "Non-residential" is no house, and "near the school" no school; but "No. 2" is a number.
_ASIDE = re.compile(r"(?is)(?<![^\W_])(non|not|no(?!\W*\d)|near|opposite|behind)(?![^\W_]).*")


@dataclass(frozen=True)
class _Match:
    index: int
    """The position of a class, or `IGNORED`."""
    rank: int
    """Of several matches the highest wins: 2 for what the user set, 1 for a school or clinic, else 0."""
    tag: str


class _Vocabulary:
    """What words mean. The user's own tags and classes beat those built in."""

    def __init__(self, demand: Demand, settings: Buildings) -> None:
        self.names = list(demand.classes)
        self._productive = self.names.index("productive")
        usual, usually_ignored = Demand().classes, Buildings().ignore_tags
        matches = [_Match(IGNORED, 0, tag) for tag in settings.ignore_tags]
        own = []
        for index, (name, kind) in enumerate(demand.classes.items()):
            known = usual[name].tags if name in usual else ()
            matches += [_Match(index, int(name in _FACILITIES), tag) for tag in kind.tags if tag in known]
            matches += [_Match(index, int(name in _FACILITIES), name)]
            own += [_Match(index, 2, tag) for tag in (*kind.tags, *kind.more_tags) if tag not in known]
        self.own = own + [
            _Match(IGNORED, 2, tag) for tag in settings.ignore_tags if tag not in usually_ignored
        ]
        custom = [_Match(self.names.index(name), 2, name) for name in demand.custom]
        ignored = self.own[len(own) :]
        self._meaning = {_key(match.tag): match for match in (*matches, *own, *custom, *ignored)}

    def read(self, clue: Clue) -> tuple[_Match | None, bool]:
        """What a cell means, and whether that is from its whole text."""
        column = "name" if "name" in clue.column.casefold() else clue.column.casefold()
        match = self._look_up(column, plain_words(clue.value))
        if _is_kind(clue):  # shop=medical_supply is no clinic, nor shop=household a home
            stands = match and (column == "healthcare" or match.rank == 2 or match.index == self._productive)
            return (match if stands else self._look_up(column, (column,))), True
        if match:
            return match, True
        found = list(self.phrases(column, plain_words(_ASIDE.sub("", clue.value))))
        if not found or found[0].index == IGNORED:  # "abandoned school"
            return (found[0] if found else None), False
        best = [match for match in found if match.rank == max(other.rank for other in found)]
        return best[-1 if best[0].rank == 1 else 0], False  # "Health Training School"

    def _look_up(self, column: str, words: Words) -> _Match | None:
        for form in (words, (*words[:-1], words[-1].removesuffix("s"))) if words else ():
            if match := self._meaning.get((column, form)) or self._meaning.get(("", form)):
                return match
        return None

    def phrases(self, column: str, words: Words) -> Iterator[_Match]:
        start = 0
        while start < len(words):
            for end in range(min(start + _LONGEST_TAG_WORDS, len(words)), start, -1):
                if match := self._look_up(column, words[start:end]):
                    yield match
                    break
            start = end


def _is_kind(clue: Clue) -> bool:
    """Whether a cell reads as OSM's. A survey's `office` may be a town, its `healthcare` a distance."""
    is_word = clue.value.islower() or clue.column in ("shop", "craft")
    return clue.trust == "use" and clue.column in KINDS and is_word and not re.search(r"\d", clue.value)


def _key(tag: str) -> tuple[str, Words]:
    """`building=garage` holds in that column only."""
    column, _, value = tag.rpartition("=")
    return column.strip().casefold(), plain_words(value)


def plain_words(text: str) -> Words:
    """Without case, accents or punctuation."""
    text = text.casefold()
    if not text.isascii():
        letters = unicodedata.normalize("NFKD", text)
        text = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return tuple(re.findall(r"[^\W_]+", text))


def classes_by_use(
    buildings: Footprints, demand: Demand, settings: Buildings, weights: Ints | None = None
) -> tuple[Ints, list[str]]:
    """For each building, the position of its class, `IGNORED` or `UNKNOWN`; and warnings.

    With `weights`, each row stands for so many buildings of its file and use.
    """
    vocabulary = _Vocabulary(demand, settings)
    weights = np.ones(len(buildings), dtype=np.int64) if weights is None else weights
    counts = _count_uses(buildings, ~buildings.is_listed, weights)
    clues: Counter[Clue] = Counter()
    for use, count in zip(buildings.uses, counts, strict=True):
        clues.update(dict.fromkeys(use if count else (), count))
    meanings, warnings = _meanings(clues, vocabulary)
    matches = [_decide(use, meanings) for use in buildings.uses]
    warnings += _class_facilities(matches, buildings, vocabulary)
    index = np.array([match.index if match else UNKNOWN for match in matches])[buildings.use_index]
    warnings += _complete_lists(index, buildings, vocabulary.names, weights)
    warnings += _unknown_uses(buildings, index, meanings, settings, weights)
    used = {match.tag for match in matches if match}
    if idle := [match.tag for match in vocabulary.own if match.tag not in used and match.index == IGNORED]:
        warnings.append(f"In buildings.ignore_tags, these fit no building's use: {some(idle)}.")
    for position, name in enumerate(demand.classes):
        tags = [match.tag for match in vocabulary.own if match.index == position]
        if tags and used.isdisjoint(tags) and name not in demand.custom:
            warnings.append(f"The tags given to demand.{name} fit no building's use: {some(tags)}.")
    return index, warnings


def _count_uses(buildings: Footprints, rows: Bools, weights: Ints) -> list[int]:
    return (
        np.bincount(buildings.use_index[rows], weights[rows], len(buildings.uses)).astype(np.int64).tolist()
    )


def _meanings(clues: Counter[Clue], vocabulary: _Vocabulary) -> tuple[dict[Clue, _Match], list[str]]:
    """A word within a name or a loose `type` counts only if most of its column reads as a use.

    Else Mary Church's home would be a shop.
    """
    read = {clue: vocabulary.read(clue) for clue in clues}
    balance: Counter[tuple[str, str]] = Counter()
    for clue, count in clues.items():
        balance[clue.file, clue.column] += count if read[clue][0] else -count
    meanings: dict[Clue, _Match] = {}
    passed: dict[tuple[str, str], list[str]] = {}
    for clue, (match, is_whole) in read.items():
        if match and (is_whole or clue.trust in ("chosen", "use") or balance[clue.file, clue.column] >= 0):
            if is_whole or clue.trust != "name" or match.index > 0:  # "Home of Hope" is not a home
                meanings[clue] = match
        elif match and match.rank:
            passed.setdefault((clue.file, clue.column), []).append(clue.value)
    return meanings, [
        f"{file}: the column {column!r} mostly tells no use, so these are not classed by it: "
        f'{some(values, 3)}. If they should be, set buildings.class_column = "{column}".'
        for (file, column), values in passed.items()
    ]


def _decide(use: Use, meanings: dict[Clue, _Match]) -> _Match | None:
    """The first column of uses that means something. Of looser ones, a school's name beats "Public"."""
    known = [clue for clue in use if clue in meanings]
    if not known:
        return None
    first = meanings[known[0]]
    if known[0].trust in ("chosen", "use") or first.index <= 0:
        return first
    return max((meanings[clue] for clue in known), key=lambda match: match.rank)


def _class_facilities(
    matches: list[_Match | None], buildings: Footprints, vocabulary: _Vocabulary
) -> list[str]:
    """Every row of `inputs.facilities` gets a class: its own, else its list's. Changes `matches`."""
    warnings, listed = [], buildings.is_listed
    for number in np.unique(buildings.file_index[listed]):
        label, uses = buildings.files[number], buildings.use_index[buildings.file_index == number].tolist()
        said = {use: _facility(buildings.uses[use], vocabulary) for use in uses}
        usual = _kind_of_list(label, [match for match, _ in said.values() if match], vocabulary)
        unknown = []
        for use, (match, is_sure) in said.items():
            matches[use] = match if is_sure else usual or match
            if matches[use] is None:
                matches[use] = _Match(vocabulary.names.index("shop"), 0, "shop")
                unknown.append(" ".join(clue.value for clue in buildings.uses[use]) or "(blank)")
        if unknown:
            warnings.append(
                f"{label}: nothing tells the class of {counted(len(unknown), 'row')}, taken for shops: "
                f"{some(dict.fromkeys(unknown), 5)}. Give the class in a column headed use, or name that "
                "column with facilities.class_column, or add these words to demand.<class>.more_tags."
            )
    return warnings


def _facility(use: Use, vocabulary: _Vocabulary) -> tuple[_Match | None, bool]:
    """Its class, and whether that is sure: in a list of clinics, Mission Church is a clinic."""
    weak = None
    for clue in sorted(use, key=lambda clue: clue.is_name):
        match, _ = vocabulary.read(clue)
        if match and not clue.is_name and (match.index or clue.trust in ("chosen", "use")):
            is_vague = match.index == vocabulary.names.index("shop") and clue.trust == "loose"  # "Government"
            if not is_vague:
                return match, True
        if match and match.index > 0:
            if match.rank and not (weak and vocabulary.names[match.index] == "pump"):
                return match, True
            weak = weak or match
    if weak and vocabulary.names[weak.index] == "productive":
        return weak, True
    # A column of levels says just "Secondary".
    levels = (vocabulary.read(clue._replace(column="name"))[0] for clue in use)
    return weak or next((match for match in levels if match and match.rank), None), False


def _kind_of_list(label: str, known: list[_Match], vocabulary: _Vocabulary) -> _Match | None:
    """The one class that its file is named for, else that of most of its rows."""
    named = list(vocabulary.phrases("", plain_words(label.rsplit("/", 1)[-1])))
    named = [match for match in named if match.rank or vocabulary.names[match.index] == "productive"]
    if len({match.index for match in named}) == 1 and named[0].index > 0:
        return named[0]
    for index, count in Counter(match.index for match in known).most_common(1):
        if index > 0 and count >= max(_LEAST_ROWS_OF_LIST, _LEAST_SHARE_OF_LIST * len(known)):
            return next(match for match in known if match.index == index)
    return None


def _complete_lists(index: Ints, buildings: Footprints, names: list[str], weights: Ints) -> list[str]:
    """In a list of clinics or of schools, one with a bare name is another. Changes `index`."""
    warnings = []
    for number, label in enumerate(buildings.files):
        rows = buildings.file_index == number
        unknown = rows & (index == UNKNOWN)
        if not unknown.any() or (index[rows] == 0).any():
            continue
        n_rows, n_unknown = int(weights[rows].sum()), int(weights[unknown].sum())
        counts = {name: int(weights[rows & (index == names.index(name))].sum()) for name in _FACILITIES}
        name = max(counts, key=lambda name: counts[name])
        if counts[name] >= max(_LEAST_ROWS_OF_LIST, _LEAST_SHARE_OF_LIST * n_rows):
            index[unknown] = names.index(name)
            warnings.append(
                f"{label} is taken for a list of {name}s, so its {counted(n_unknown, 'row')} of no "
                f"known use count as {name}s too. If that is wrong, give their class in a column headed use."
            )
        elif 2 * n_unknown > n_rows and re.search(r"(?i)school|health|clinic|hospital|facilit", label):
            warnings.append(
                f"{label} is named like a list of facilities, but nothing tells the use of "
                f"{counted(n_unknown, 'row')}. Add a column headed use that says school or clinic."
            )
    return warnings


def _unknown_uses(
    buildings: Footprints, index: Ints, meanings: dict[Clue, _Match], settings: Buildings, weights: Ints
) -> list[str]:
    """Uses of buildings that got no class, and any in the user's own class column."""
    every, classless = (
        _count_uses(buildings, rows, weights) for rows in (~buildings.is_listed, index == UNKNOWN)
    )
    unknown: Counter[str] = Counter()
    for use, count, count_classless in zip(buildings.uses, every, classless, strict=True):
        if use and use[0].trust != "name" and use[0] not in meanings:
            unknown[use[0].value] += count if use[0].trust == "chosen" else count_classless
    if not (unknown := +unknown):
        return []
    listed = some((f"{value[:45]} ({count:,})" for value, count in unknown.most_common()), 8)
    others = ["by their other columns"] * bool(settings.class_column) + [
        "by their area"
    ] * settings.class_by_area
    return [
        f"{unknown.total():,} buildings have a use that no class lists, and are classed "
        f"{', else '.join([*others, 'as households'])}: {listed}. Add these to demand.<class>.more_tags, or "
        "make a class under [demand.custom], with residential = true if it is of homes."
    ]


def classes_by_area(area_m2: Floats, classes: dict[str, DemandClass]) -> Ints:
    """The class with the largest `min_area_m2` that each footprint reaches; else the first, the household."""
    index = np.zeros(len(area_m2), dtype=np.int64)
    bounds = [
        (kind.min_area_m2, i) for i, kind in enumerate(classes.values()) if kind.min_area_m2 is not None
    ]
    for least_m2, i in sorted(bounds):
        index[area_m2 >= least_m2] = i
    return index
