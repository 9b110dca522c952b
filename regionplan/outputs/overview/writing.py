"""Writing the root folder's own files."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pyarrow as pa

from regionplan.outputs.folder.saving import GEOPACKAGE, write_summary
from regionplan.outputs.gis.geopackage import write_geopackage
from regionplan.outputs.gis.qgis.styles import to_qml
from regionplan.outputs.overview.copies import copy_layers, refuse_edits
from regionplan.outputs.overview.digest import Digests
from regionplan.outputs.overview.kept import write_national
from regionplan.outputs.overview.layers import copy_sources, national_layers
from regionplan.outputs.overview.pages import national_title, write_pages
from regionplan.outputs.overview.parts import National, Part
from regionplan.outputs.overview.project import national_styles, write_national_project
from regionplan.outputs.overview.totals import work_out_totals
from regionplan.outputs.tables import write_csv
from regionplan.tasks import Mapper, run_here


def write_overview(
    root: Path, parts: Sequence[Part], national: National, mapper: Mapper = run_here
) -> dict[str, Any]:
    """Add the overview to `root`, which holds the folders that `save_part` wrote. Returns its summary."""
    national = replace(national, settings=national.settings.for_last_stage)  # as the parts were priced
    return write_digested(root, Digests(root, parts), national, mapper)


def write_digested(out: Path, digests: Digests, national: National, mapper: Mapper) -> dict[str, Any]:
    totals = work_out_totals(digests, national)
    for name, table in totals.tables.items():
        if len(table) or name != "districts":
            write_csv(table.drop(columns="geometry", errors="ignore"), out / f"{name}.csv")
    del table, totals.tables["bill_of_materials"], totals.tables["bill_by_lot"]  # the largest, and done with
    pa.default_memory_pool().release_unused()
    layers, used = national_layers(totals)
    styles = national_styles(layers, national.settings)
    write_geopackage(out / GEOPACKAGE, layers, {name: to_qml(look) for name, look in styles.items()})
    write_national_project(out / "plan.qgz", national_title(totals), layers, styles)
    write_pages(out, totals)
    if totals.is_copied:
        mapper(copy_layers, [(out / GEOPACKAGE, digests.root, copy_sources(totals, used))])
    refuse_edits(out / GEOPACKAGE)
    write_national(out, national)
    write_summary(out, totals.summary)
    return totals.summary
