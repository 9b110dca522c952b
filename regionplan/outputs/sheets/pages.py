"""Writing the sheets, and the page that lists them."""

import string
from collections.abc import Collection
from dataclasses import dataclass
from functools import cache, cached_property
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import pandas as pd

from regionplan.model.saved.checksums import numbers
from regionplan.model.system import SystemView
from regionplan.model.tables import with_types
from regionplan.outputs.deliverables import Deliverables
from regionplan.outputs.folder.schema import sheet_name
from regionplan.outputs.sheets import charts, facts, site_map
from regionplan.outputs.sheets.field_checks import field_checks
from regionplan.outputs.text import number, printable
from regionplan.outputs.title import plan_title
from regionplan.programme.tender.pipeline import anchor_loads

_MOST_ANCHORS = 5
_KINDS = {"pipeline": "mini-grid", "grid_projects": "grid project"}


def write_sheets(folder: Path, results: Deliverables, system_ids: Collection[int], index: str) -> None:
    """A sheet for each of these systems, and the page `index`, which lists every site."""
    plan, sites = results.plan, results.tender.sites
    shared = {
        "title": plan_title(plan),
        "currency": plan.summary["currency"],
        "economics": plan.settings.economics,
        "index": index,
    }
    folder.mkdir(exist_ok=True)
    maker = _Maker(results, system_ids)
    for layer, table in zip(_KINDS, (sites.minigrids, sites.grid_projects), strict=True):
        for _, site in table[table["system_id"].isin(list(system_ids))].iterrows():
            context = shared | maker.context(site) | {"kind": _KINDS[layer], "n_sites": len(table)}
            _write(folder / sheet_name(site["system_id"]), "sheet.html.jinja", context)
    listing = {
        "tables": {kind: results.layers[layer].to_dict("records") for layer, kind in _KINDS.items()},
        "links": {system_id: sheet_name(system_id) for system_id in system_ids},
        "measures": dict(
            zip(_KINDS.values(), map(sites.settings.weights, ("rank_by", "rank_grid_by")), strict=True)
        ),
        "warnings": sites.warnings,
    }
    _write(folder / index, "index.html.jinja", shared | listing)


class _BySystem:
    """The rows of some systems, in a form that is quick to cut for one after another."""

    def __init__(self, table: pd.DataFrame, system_ids: Collection[int]) -> None:
        ids = numbers(table["system_id"])
        rows = np.flatnonzero(np.isin(ids, list(system_ids)))
        rows = rows[np.argsort(ids[rows], kind="stable")]
        kept = pd.DataFrame(table).take(rows)
        plain = {name: object for name, dtype in kept.dtypes.items() if not isinstance(dtype, np.dtype)}
        self._ids, self._table = ids[rows], with_types(kept, plain).copy()  # a copy gathers like columns

    def of(self, system_id: int) -> Any:
        return self._table[self._ids.searchsorted(system_id) : self._ids.searchsorted(system_id, "right")]


@dataclass(frozen=True, eq=False, repr=False)
class _System(SystemView):
    """With its rows at hand, since a sheet reads them many times."""

    rows: dict[str, Any]

    @cached_property
    def row(self) -> pd.Series:
        return self.rows["systems"].iloc[0]

    @property
    def consumers(self) -> Any:
        return self.rows["consumers"]

    @property
    def nodes(self) -> Any:
        return self.rows["nodes"]

    @property
    def lines(self) -> Any:
        return self.rows["lines"]


class _Maker:
    def __init__(self, results: Deliverables, system_ids: Collection[int]) -> None:
        plan = results.plan
        self._results, self._mapper = results, site_map.Mapper(plan)
        tables = {name: getattr(plan, name) for name in ("systems", "consumers", "nodes", "lines")} | {
            "anchors": anchor_loads(plan),
            "poles": results.tender.poles,
            "finance": results.finance,
            "flows": results.financial.cash_flows[["system_id", "project_cash_flow"]],
        }
        self._tables = {name: _BySystem(table, system_ids) for name, table in tables.items()}
        self._bills: dict[int, list[dict[Any, Any]]] = {}
        for row in results.bill[results.bill["system_id"].isin(list(system_ids))].to_dict("records"):
            self._bills.setdefault(row["system_id"], []).append(row)

    def context(self, site: pd.Series) -> dict[str, Any]:
        results, system_id = self._results, site["system_id"]
        own = {name: table.of(system_id) for name, table in self._tables.items()}
        system, anchors, poles = (
            _System(results.plan, system_id, own),
            own["anchors"][:_MOST_ANCHORS],
            own["poles"],
        )
        bill, is_minigrid = self._bills.get(system_id, []), system.row["mode"] == "minigrid"
        drawn = charts.load_charts(system, system.dispatch() if is_minigrid else None)
        if is_minigrid:
            flows = own["flows"]["project_cash_flow"].to_numpy()
            drawn.append(charts.cash_chart(flows, results.summary["currency"]))
        return {
            "site": site.to_dict(),
            "map": self._mapper.draw(site, system.row["mode"], poles, anchors["geometry"].to_numpy()),
            "anchors": list(
                zip(string.ascii_uppercase, anchors["label"], anchors["demand_kwh"], strict=False)
            ),
            "equipment": facts.equipment(system, poles),
            "customers": facts.customers(system),
            "situation": facts.situation(system, site),
            "finance": facts.finance(system, own["finance"].iloc[0]) if is_minigrid else [],
            "charts": drawn,
            "bill": list(facts.bill_rows(bill)),
            "unpriced": facts.unpriced(bill),
            "checks": field_checks(system, site),
        }


def _write(path: Path, template: str, context: dict[str, Any]) -> None:
    path.write_text(printable(_templates().get_template(template).render(context)), encoding="utf-8")


@cache
def _templates() -> jinja2.Environment:
    """They escape every value, so users' names stay text."""
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(lambda name: (files(__package__) / name).read_text("utf-8")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "number": number,
        "amount": facts.amount,
        "price": facts.price,
        "percent": facts.percent,
    }
    environment.globals |= {
        "map_size": (site_map.WIDTH, site_map.HEIGHT),
        "symbols": site_map.SYMBOLS,
        "chart_size": (charts.WIDTH, charts.HEIGHT),
    }
    return environment
