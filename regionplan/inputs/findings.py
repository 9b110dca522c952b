"""What reading the files turned up."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import wraps
from itertools import islice
from typing import Any, TypeVar, cast

from regionplan.errors import InputError

Saying = TypeVar("Saying", bound=Callable[..., None])
SAYINGS: dict[str, Callable[..., None]] = {}
"""Each function that is `tallied`, by name."""


class TooManyError(InputError):
    """More buildings than are read in one piece."""

    @classmethod
    def of(cls, cause: str) -> "TooManyError":
        return cls(
            f"{cause}, which is the limit for one piece. `regionplan plan` takes more, a tile at a time, "
            "above tiles.above_buildings. Or plan a smaller part with --boundary."
        )


@dataclass
class Findings:
    """Warnings go into every result. Notes say what was read and assumed, for `regionplan check`."""

    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    used: set[str] = field(default_factory=set)
    """Those of the settings that only some files need, such as `inputs.crs`, that one did need."""
    tallies: list[tuple[str, tuple[Any, ...], dict[str, Any]]] | None = None
    """In one piece of a country: the calls to `tallied` functions, kept to be added to the other pieces'."""

    def add(self, other: "Findings") -> None:
        self.warnings += other.warnings
        self.notes += other.notes
        self.used |= other.used


def tallied(say: Saying) -> Saying:
    """For `say(findings, *subject, **figures)`, whose messages hold figures that add up over a country.

    Numbers add, lists join, mappings add by key, and of texts the first that is not empty stands. So call it
    even where it has nothing to say, with values that JSON can hold.
    """
    name = f"{say.__module__}.{say.__name__}"
    SAYINGS[name] = say

    @wraps(say)
    def tell(findings: Findings, *subject: Any, **figures: Any) -> None:
        if findings.tallies is None:
            say(findings, *subject, **figures)
        else:
            findings.tallies.append((name, subject, figures))

    return cast(Saying, tell)


def some(items: Iterable[object], most: int = 12, *, letters: int = 60) -> str:
    """The first items, each cut to so many letters, for a message."""
    shown = [str(item)[:letters] for item in islice(items, most + 1)]
    return ", ".join(shown[:most]) + (", ..." if len(shown) > most else "") if shown else "none"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
