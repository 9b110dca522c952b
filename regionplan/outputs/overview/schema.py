"""What the root of a plan in parts holds that an ordinary plan folder does not."""

from regionplan.outputs.folder.schema import ADDED_TABLES, Columns
from regionplan.outputs.style import MODE_LABELS

TOTALS = {
    name: column
    for name, column in ADDED_TABLES["districts"].items()
    if name not in ("district_id", "name", "source_id")
}

SUMMARY_KEYS = {
    "parts[].path": "Its folder, from the root",
    "parts[].name": "What it is called",
    "parts[].district_id": "The district whose folder it is in; 0 for none",
    "parts[].n_consumers": "Its consumers",
    "parts[].capex": "Their first investment",
    "parts[].annual_cost": "Their equivalent annual lifecycle cost",
    "parts[].buildings_read": "Its footprints",
    "parts[].id_shift": "What the root adds to the folder's own `node_id`, `system_id` and `zone_id`",
    "parts[].stamp": "A checksum of its figures and settings, by which a repriced part is noticed",
    "tiles.count": "The tiles that the region was cut into",
    "tiles.reused": "Those whose zones an earlier run had found",
    "tiles.parts_reused": "The parts that an earlier run had planned",
}

_OF_A_PART: Columns = {
    "part": ("str", "The folder of the part that the row is from"),
    "part_system_id": ("Int64", "Its `system_id` in that folder"),
}
_SQUARES: Columns = {
    "main_mode": ("str", "The mode of most of its consumers"),
    "n_consumers": ("int64", "Consumers who stand in the square"),
    **{f"n_{mode}": ("int64", f"Those whose mode is `{mode}`") for mode in MODE_LABELS},
    "side_m": ("int64", "Its side: 250 m, doubled until the layer is small enough"),
}

# Layers that only the root has.
LAYERS: dict[str, Columns] = {
    "parts": {
        "part": ("str", "Its folder. Its shape is the squares of 2 km that hold its consumers"),
        "name": ("str", "What it is called"),
        "district_id": ("int64", "The district whose folder it is in; 0 for none"),
        **TOTALS,
    },
    "squares": _SQUARES,
    "wide_squares": _SQUARES,
    "mv_lines": {
        "system_id": ("int64", "The system. All its new MV is one feature, drawn to within 10 m"),
        "mode": ("str", "`grid` or `minigrid`"),
        "mv_km": ("float64", "Its MV lines"),
        "n_consumers": ("int64", "Consumers that its network reaches"),
        **_OF_A_PART,
    },
}

# Columns that the root adds to an ordinary folder's tables.
ADDED_COLUMNS: dict[str, Columns] = {
    "any table that names a system or a lot": _OF_A_PART,
    "districts": {
        "folder": ("str", "Its own folder or, if it has none, the one with most of its consumers"),
        "n_elsewhere": ("int64", "Its consumers who are in another district's folder, with their system"),
        "other_folders": ("str", "The folders that hold those, the one with most first"),
    },
    "pipeline": {"sheet": ("str", "The path of its printable sheet; empty if it has none")},
}
