"""What a worker tells of one part: its claim, or that its share is too small."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from regionplan.country.sharing.budget_claim import budget_claim
from regionplan.country.sharing.claim import Claim
from regionplan.country.sharing.stage_claim import stage_claim
from regionplan.execution.store import StageStore
from regionplan.execution.workers import Workers
from regionplan.inputs.region import Region
from regionplan.planning.budget.promises import ShortOfMoney
from regionplan.planning.budget.stage import fund
from regionplan.planning.dollars import in_dollars
from regionplan.planning.pipeline import least_cost_design
from regionplan.planning.scene import Scene
from regionplan.planning.years.stage import ShortOfRoom

SHORT = ShortOfMoney, ShortOfRoom


@dataclass(frozen=True)
class Shortfall:
    """In place of the summary or the claim of a part whose share does not keep its promises and floors."""

    text: str
    enough: float | None = None
    """A `budget.total` that would, if that is what it lacks."""

    @classmethod
    def of(cls, error: ShortOfMoney | ShortOfRoom) -> "Shortfall":
        return cls(str(error), error.args[1] if isinstance(error, ShortOfMoney) else None)


def ask_part(
    region: Region, scene_of: Callable[[Region], Scene], store: StageStore, workers: Workers, *, staged: bool
) -> Claim | Shortfall:
    """The arguments are those of `plan_scene`. With `staged` the claim is on the stages' limits, for the
    design that the part's own `budget.total` pays for."""
    settings = region.settings.for_last_stage
    scene = scene_of(in_dollars(replace(region, settings=settings)))
    found = least_cost_design(scene, store, workers)
    if not staged:
        return budget_claim(found)
    try:
        return stage_claim(found if settings.budget.total is None else fund(found, store, workers), scene)
    except ShortOfMoney as error:
        return Shortfall.of(error.in_currency(settings.economics.currency, settings.exchange_rate))
