"""Least-cost electrification planning, building by building.

Example:
    The examples of all the functions start from this synthetic village and this load.

    >>> import pandas as pd
    >>> import regionplan
    >>> homes = [(32.9 + 0.0003 * (n % 10), 3.5 + 0.0003 * (n // 10)) for n in range(60)]
    >>> region = regionplan.load_region(pd.DataFrame(homes, columns=["lon", "lat"]))
    >>> plan = regionplan.plan_region(region, workers=1)
    >>> load = pd.Series(([4.0] * 12 + [8.0] * 12) * 365, name="load_kw")
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from regionplan.country.run import plan_country
    from regionplan.editing.reprice import reprice_plan
    from regionplan.errors import InputError
    from regionplan.inputs.region import Region, load_region
    from regionplan.model.plan import Plan
    from regionplan.outputs import plots
    from regionplan.outputs.export import export_plan
    from regionplan.outputs.folder.plan import load_plan, save_plan
    from regionplan.outputs.graphs import to_networkx, to_pandapower
    from regionplan.outputs.studies.save import save_study
    from regionplan.planning.check import check_region
    from regionplan.planning.pipeline import plan_region
    from regionplan.programme.districts import district_totals
    from regionplan.programme.finance import financial_model, minigrid_finance
    from regionplan.programme.rollout import schedule_rollout
    from regionplan.programme.tender.bill import bill_of_quantities
    from regionplan.programme.tender.pipeline import site_pipeline
    from regionplan.programme.tender.poles import pole_schedule
    from regionplan.studies.adequacy.study import study_adequacy
    from regionplan.studies.adequacy.whole_plan import study_plan_adequacy
    from regionplan.studies.comparison.study import compare_plans
    from regionplan.studies.expansion import study_expansion
    from regionplan.studies.interconnection.study import study_interconnection
    from regionplan.studies.scenarios import run_scenarios
    from regionplan.studies.sizing import size_site

__version__ = "0.2.0"

__all__ = [
    "InputError",
    "Plan",
    "Region",
    "bill_of_quantities",
    "check_region",
    "compare_plans",
    "district_totals",
    "export_plan",
    "financial_model",
    "load_plan",
    "load_region",
    "minigrid_finance",
    "plan_country",
    "plan_region",
    "plots",
    "pole_schedule",
    "reprice_plan",
    "run_scenarios",
    "save_plan",
    "save_study",
    "schedule_rollout",
    "site_pipeline",
    "size_site",
    "study_adequacy",
    "study_expansion",
    "study_interconnection",
    "study_plan_adequacy",
    "to_networkx",
    "to_pandapower",
]

# Each name is imported on first use, so that `--help` and workers start at once.
_HOMES = {
    "InputError": "errors",
    "Plan": "model.plan",
    "Region": "inputs.region",
    "bill_of_quantities": "programme.tender.bill",
    "check_region": "planning.check",
    "compare_plans": "studies.comparison.study",
    "district_totals": "programme.districts",
    "export_plan": "outputs.export",
    "load_plan": "outputs.folder.plan",
    "load_region": "inputs.region",
    "financial_model": "programme.finance",
    "minigrid_finance": "programme.finance",
    "plan_country": "country.run",
    "plan_region": "planning.pipeline",
    "pole_schedule": "programme.tender.poles",
    "reprice_plan": "editing.reprice",
    "run_scenarios": "studies.scenarios",
    "save_plan": "outputs.folder.plan",
    "save_study": "outputs.studies.save",
    "schedule_rollout": "programme.rollout",
    "site_pipeline": "programme.tender.pipeline",
    "size_site": "studies.sizing",
    "study_adequacy": "studies.adequacy.study",
    "study_expansion": "studies.expansion",
    "study_interconnection": "studies.interconnection.study",
    "study_plan_adequacy": "studies.adequacy.whole_plan",
    "to_networkx": "outputs.graphs",
    "to_pandapower": "outputs.graphs",
}


def __getattr__(name: str) -> Any:
    if name == "plots":
        return import_module("regionplan.outputs.plots")
    if name not in _HOMES:
        raise AttributeError(f"module 'regionplan' has no attribute {name!r}")
    return getattr(import_module(f"regionplan.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
