"""A country whose parts are regions of their own, planned in this process."""

from dataclasses import replace

import regionplan
from regionplan.country.sharing.asking import SHORT, Shortfall, ask_part
from regionplan.country.sharing.claim import Claim
from regionplan.country.sharing.rounds import plan_shared
from regionplan.country.sharing.totals import national_keys
from regionplan.execution.store import StageStore
from regionplan.execution.workers import open_workers
from regionplan.planning.scene import Scene


def plan_apart(regions, changes, cache, log=None):
    """The national keys, and the parts' plans."""
    regions, plans = [region.with_settings(changes) for region in regions], {}

    def own(part, settings):
        return replace(
            regions[part], settings=settings.model_copy(update={"inputs": regions[part].settings.inputs})
        )

    def ask(some, staged):
        with open_workers(1, None, None) as workers:
            found = {
                part: ask_part(own(part, settings), Scene.of, StageStore(cache), workers, staged=staged)
                for part, settings in some.items()
            }
        return {
            k: Claim.from_json(one.to_json()) if isinstance(one, Claim) else one for k, one in found.items()
        }

    def one(part, settings):
        try:
            plans[part] = regionplan.plan_region(own(part, settings), workers=1, cache=cache)
        except SHORT as error:
            return Shortfall.of(error)
        return plans[part].summary

    def plan(some):
        found = {part: one(part, settings) for part, settings in some.items()}
        if log:
            log(some, found)
        return found

    settings = regions[0].settings
    summaries = plan_shared(settings, len(regions), ask, plan)
    return national_keys(settings, summaries), [plans[part] for part in range(len(regions))]
