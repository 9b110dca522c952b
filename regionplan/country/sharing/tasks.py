"""The rounds of sharing, run on a country's parts by its workers."""

import json
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from regionplan.config.settings import Settings
from regionplan.config.stages import BY_STAGE
from regionplan.country.division import Division
from regionplan.country.parts import PartTask, PlannedPart, gather, key_of, plan_part, scene_maker
from regionplan.country.sharing.asking import SHORT, Shortfall, ask_part
from regionplan.country.sharing.claim import Claim
from regionplan.country.sharing.rounds import plan_shared
from regionplan.country.sharing.shares import is_shared
from regionplan.country.steps import Steps
from regionplan.country.work import delete_all_but, written_whole
from regionplan.errors import InputError
from regionplan.execution.workers import open_workers

# Of the progress that is left, the share that a round of claims stands for, and a round of plans.
_ASKING, _PLANNING = 0.4, 0.9


@dataclass(eq=False)
class Rounds:
    """Claims are kept in `work`. So are the searches behind them, until all is planned, unless in `cache`."""

    division: Division
    steps: Steps
    work: Path
    out: Path
    cache: Path | None
    _planned: dict[int, PlannedPart] = field(default_factory=dict)
    _claims: list[Path] = field(default_factory=list)
    _done: float = 0.0

    @property
    def settings(self) -> Settings:
        return self.division.country.region.settings

    def run(self) -> list[PlannedPart]:
        count = len(self.division.parts)
        plan_shared(self.settings, count, self._ask, self._plan)
        if self._claims:
            delete_all_but(self.work / "claims", self._claims)
        delete_all_but(self.work / "searches", [])
        return [self._planned[part] for part in range(count)]

    def _ask(self, some: dict[int, Settings], staged: bool) -> dict[int, Claim | Shortfall]:
        some = {part: _for_claim(own, staged) for part, own in some.items()}
        found = self._each(partial(_claim, folder=self.work / "claims", staged=staged), some, _ASKING)
        self._claims += [path for path, _ in found.values()]
        return {part: claim for part, (_, claim) in found.items()}

    def _plan(self, some: dict[int, Settings]) -> dict[int, Any]:
        found = self._each(_plan_within, some, _PLANNING if is_shared(self.settings) else 1.0)
        self._planned |= {part: one for part, one in found.items() if isinstance(one, PlannedPart)}
        return {part: one.summary if isinstance(one, PlannedPart) else one for part, one in found.items()}

    def _each(self, function: Any, some: dict[int, Settings], share: float) -> dict[int, Any]:
        parts, span = list(some), (self._done, self._done + share * (1 - self._done))
        self._done, sizes = span[1], self.division.n_buildings[parts].tolist()
        found = self.steps.run(function, lambda k: self._task(parts[k], some[parts[k]]), sizes, span)
        return dict(zip(parts, found, strict=True))

    def _task(self, part: int, own: Settings) -> PartTask:
        cache = self.cache or (self.work / "searches" if is_shared(self.settings) else None)
        task = self.division.task(part, self.work / "parts", self.out, cache)
        budget = own.budget
        if budget.total is None and budget.district_floors:  # they would name districts that are not here
            budget = budget.model_copy(update={"district_floors": {}})
        settings = {
            name: getattr(task.region, name).model_copy(update={"budget": budget, "stages": own.stages})
            for name in ("settings", "given_settings")
        }
        return replace(task, region=replace(task.region, **settings))


def _for_claim(settings: Settings, staged: bool) -> Settings:
    """Without the figures that are to be shared, so that a claim serves again when they change."""
    budget, stages = settings.budget, settings.stages.model_copy(update=dict.fromkeys(BY_STAGE))
    if not staged:
        floor = float(bool(budget.district_floor or budget.district_floors))
        budget = budget.model_copy(update={"total": 0.0, "district_floor": floor, "district_floors": {}})
    return settings.model_copy(update={"budget": budget, "stages": stages})


def _claim(task: PartTask, folder: Path, staged: bool) -> tuple[Path, Claim | Shortfall]:
    region, consumers, begun = gather(task)
    path = folder / f"{key_of(region, consumers, begun, staged)}.json"
    with suppress(OSError, ValueError, KeyError, TypeError):
        return path, Claim.from_json(json.loads(path.read_text(encoding="utf-8")))
    try:
        with open_workers(1) as here:
            found = ask_part(region, scene_maker(consumers, begun), task.store, here, staged=staged)
    except InputError as error:
        error.args = (f"{region.settings.name}: {error}",)
        raise
    if isinstance(found, Claim):
        with written_whole(path) as partial_path:
            partial_path.write_text(json.dumps(found.to_json()), encoding="utf-8")
    return path, found


def _plan_within(task: PartTask) -> PlannedPart | Shortfall:
    try:
        return plan_part(task)
    except SHORT as error:
        return Shortfall.of(error)
