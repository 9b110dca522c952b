"""All that the overview needs of a part, in one small file that its worker leaves in its folder."""

import io
import json
import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import shapely

from regionplan.model.plan import Plan
from regionplan.outputs.deliverables import Deliverables, make_deliverables
from regionplan.outputs.existing import new_equipment
from regionplan.outputs.folder.plan import check_plan_folder, save_deliverables
from regionplan.outputs.folder.saving import SUMMARY
from regionplan.outputs.joining.ids import id_ranges, shifts_of
from regionplan.outputs.joining.remarks import OWN_PART
from regionplan.outputs.overview import squares
from regionplan.outputs.overview.parts import Part
from regionplan.outputs.report.cautions.ranking import observe, topic_of
from regionplan.outputs.report.cautions.topics import TOPICS
from regionplan.programme.finance.together import mode_accounts
from regionplan.programme.queue import queue_of
from regionplan.programme.tender.bill import sum_bill

DIGEST = "model/overview.zip"
_FACTS = "facts.json"
_MV_TOLERANCE_M = 10.0
_SUMS = ["demand_kwh", "unserved_kwh", "capex", "annual_cost", "unfunded_kwh"]


def save_part(plan: Plan, folder: str | Path) -> None:
    """`save_plan`, with the digest. The roll-out's yearly budget is the whole plan's, so a part has none."""
    pace = plan.settings.rollout.model_copy(update={"budget_per_year": None})
    plan = replace(
        plan,
        settings=plan.settings.model_copy(update={"rollout": pace}),
        summary=plan.summary | {"warnings": list(dict.fromkeys([*plan.summary["warnings"], OWN_PART]))},
    )
    check_plan_folder(folder)
    results = make_deliverables(plan)
    save_deliverables(results, Path(folder), {DIGEST: digest_of(results)})


def digest_of(results: Deliverables) -> bytes:
    """A zip of Arrow tables, and of facts in JSON."""
    plan, counted = results.plan, squares.count_squares(results.plan.consumers)
    tables = {
        "squares": counted,
        "districts": _districts(results),
        "mv": _mv(plan),
        "grid": plan.existing_grid.assign(grid_id=1 + np.arange(len(plan.existing_grid))).query("n_taps > 0")[
            ["grid_id", "n_taps", "new_kw", "geometry"]
        ],
        "pipeline": results.layers["pipeline"].assign(
            has_sheet=lambda t: t["system_id"].isin(results.sheets)
        ),
        "grid_projects": results.layers["grid_projects"],
        "lots": results.lots,
        "bill_by_lot": sum_bill(results.bill, "lot"),
        "materials": plan.materials,
        "costs": plan.costs.groupby(["mode", "component"], as_index=False)[["capex", "annual_cost"]].sum(),
        "lookup": plan.lookup,
        "finance": results.finance,
        "lot_finance": results.financial.lots,
        "affordability": results.financial.affordability,
    }
    if plan.programme:
        tables |= {"rollout": results.rollout, "spending": plan.programme.spending}
    else:
        tables["queue"], turns = queue_of(plan)
        tables |= {f"turns_{name}": table for name, table in turns.items()}
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr(
            zipfile.ZipInfo(_FACTS), json.dumps(_facts(results, counted), default=np.ndarray.tolist)
        )
        for name, table in tables.items():
            archive.writestr(zipfile.ZipInfo(name), _to_bytes(table))
    return packed.getvalue()


class Digests:
    """Those of all the parts. A table is read only when it is asked for."""

    def __init__(self, root: Path, parts: Sequence[Part], packed: Sequence[Path | io.BytesIO] = ()) -> None:
        """`packed` has each part's digest, if that is not the one in its folder."""
        self.root, self.parts = root, parts
        self._packed = packed or [root / part.path / DIGEST for part in parts]
        self.summaries = [json.loads((root / part.path / SUMMARY).read_bytes()) for part in parts]
        self.facts = [json.loads(self._read(row, _FACTS)) for row in range(len(parts))]
        self.shifts = shifts_of(facts["ids"] for facts in self.facts)
        self.paths = np.array([part.path for part in parts], object)

    def of_part(self, row: int, name: str) -> pa.Table:
        return pa.ipc.open_stream(self._read(row, name)).read_all()

    def each(self, name: str) -> Iterator[pa.Table]:
        return (self.of_part(row, name) for row in range(len(self.parts)))

    def table(self, name: str) -> pd.DataFrame:
        """Every part's rows. `row` is the position of the part, and `geometry` is shapely's."""
        tables = list(self.each(name))
        filled = [table for table in tables if len(table)] or tables[:1]
        frame = pa.concat_tables(filled, promote_options="permissive").to_pandas(use_threads=False)
        frame["row"] = np.repeat(np.arange(len(tables)), [len(table) for table in tables])
        if "geometry" in frame:
            frame["geometry"] = shapely.from_wkb(frame["geometry"].to_numpy(object))
        return frame

    def named(self, table: pd.DataFrame) -> pd.DataFrame:
        """With `part` in place of `row`, and with systems and lots that are unique over all the parts."""
        row = table["row"].to_numpy()
        columns = {"part": pd.Series(self.paths[row], table.index, "str")}
        if "system_id" in table:
            shift = np.array([shift["system_id"] for shift in self.shifts])[row]
            columns |= {"system_id": table["system_id"] + shift, "part_system_id": table["system_id"]}
        if "lot" in table:
            labels = np.array([f"{part.label}/" for part in self.parts], object)
            columns["lot"] = pd.Series(labels[row] + table["lot"].to_numpy(object), table.index, "str")
        return table.drop(columns="row").assign(**columns)

    def _read(self, row: int, name: str) -> bytes:
        with zipfile.ZipFile(self._packed[row]) as archive:
            return archive.read(name)


def _to_bytes(frame: pd.DataFrame) -> bytes:
    if "geometry" in frame:
        frame = pd.DataFrame(frame).assign(geometry=shapely.to_wkb(frame["geometry"].to_numpy()))
    table, sink = pa.Table.from_pandas(frame, preserve_index=False, nthreads=1), io.BytesIO()
    options = pa.ipc.IpcWriteOptions(compression="zstd" if len(frame) > 1000 else None, use_threads=False)
    with pa.ipc.new_stream(sink, table.schema, options=options) as writer:
        writer.write_table(table)
    return sink.getvalue()


def _facts(results: Deliverables, counted: pd.DataFrame) -> dict[str, Any]:
    plan, summary = results.plan, results.summary
    texts = [*summary["warnings"], *summary["pipeline"]["warnings"], *summary["finance"]["warnings"]]
    topics, systems = [topic_of(text) for text in texts], plan.systems
    decisions = plan.decisions
    return {
        "ids": id_ranges(plan),
        "n_squares": squares.numbers_by_side(counted),
        "outline": squares.outline(counted).wkb_hex,
        "accounts": mode_accounts(results.financial.workings.accounts),
        "seen": observe(plan),
        "topics": [k for k, topic in enumerate(TOPICS) if topic in topics],
        "stakes": [
            topic.stake(plan, [text for text, own in zip(texts, topics, strict=True) if own is topic])
            for topic in TOPICS
        ],
        "built": systems[["mv_km", "lv_km"]].sum().to_dict() | new_equipment(plan),
        "new_systems": systems["mode"][systems["work"] != "densification"].value_counts().to_dict(),
        "n_violations": len(plan.violations),
        "decisions": dict(
            zip(decisions["source"] + " " + decisions["name"], decisions["met"].tolist(), strict=True)
        ),
    }


def _districts(results: Deliverables) -> pd.DataFrame:
    """What adds up, for each district in which the part has consumers."""
    consumers = results.layers["consumers"]
    mode = consumers["mode"].to_numpy(object)
    counts = {name: mode == name.removeprefix("n_") for name in squares.COUNTS}
    planned = ~counts["n_existing"] & ~counts["n_unfunded"]
    sums = {name: consumers[name].to_numpy() * planned for name in (*_SUMS[:-1], "n_connections")}
    sums["unfunded_kwh"] = consumers["demand_kwh"].to_numpy() * counts["n_unfunded"]
    district_id = consumers["district_id"].to_numpy(np.int64, na_value=0)
    return (
        pd.DataFrame({"district_id": district_id, **counts, **sums})
        .groupby("district_id", as_index=False)
        .sum()
    )


def _mv(plan: Plan) -> pd.DataFrame:
    """Each system's new MV as one shape, with no more vertices than a map of districts can show."""
    lines = plan.lines
    is_new = ((lines["level"] == "mv") & (lines["status"] == "new")).to_numpy()
    system_id, shapes = lines["system_id"].to_numpy()[is_new], lines.geometry.to_numpy()[is_new]
    order = np.argsort(system_id, kind="stable")
    ids, owner = np.unique(system_id[order], return_inverse=True)
    whole = shapely.multilinestrings(shapes[order], indices=owner) if len(ids) else shapes
    drawn = shapely.simplify(shapely.line_merge(whole), _MV_TOLERANCE_M, preserve_topology=False)
    systems = plan.systems.set_index("system_id").loc[ids, ["mode", "mv_km", "n_consumers"]]
    return systems.reset_index().assign(geometry=drawn)
