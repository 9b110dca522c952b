"""What a run by tile will take, from the figures in docs/benchmarks.md."""

import shutil
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from regionplan.config.settings import Settings
from regionplan.errors import InputError
from regionplan.execution.pace import duration
from regionplan.outputs.folder.staging import writable_home

_CPU_S_A_BUILDING = {"quick": 0.45e-3, "standard": 0.9e-3, "thorough": 20e-3}
_PROCESS_GB, _PART_GB_A_BUILDING, _MAIN_GB_A_BUILDING = 0.5, 6e-6, 0.05e-6
_DISK_GB_A_FOOTPRINT, _DISK_GB_A_PLACED_BUILDING = 1.7e-6, 1.05e-6


@dataclass(frozen=True)
class Needs:
    """Rough. A slow machine may take twice the time, and a region where most have power far less."""

    buildings: int
    effort: str
    processes: int
    time_s: float
    memory_gb: float
    disk_gb: float

    @classmethod
    def of(cls, buildings: int, settings: Settings, processes: int) -> Self:
        searches = 3 if settings.budget.total is not None or settings.stages.years else 1
        each_gb = _PROCESS_GB + _PART_GB_A_BUILDING * min(buildings, settings.tiles.buildings)
        return cls(
            buildings,
            settings.planning.effort,
            processes,
            buildings * _CPU_S_A_BUILDING[settings.planning.effort] * searches / processes,
            processes * each_gb + _MAIN_GB_A_BUILDING * buildings,
            buildings * (_DISK_GB_A_FOOTPRINT if settings.inputs.buildings else _DISK_GB_A_PLACED_BUILDING),
        )

    def __str__(self) -> str:
        return (
            f"To plan some {float(f'{self.buildings:.3g}'):,.0f} buildings by tile at {self.effort} effort "
            f"in {self.processes} process{'es' * (self.processes != 1)}, allow about "
            f"{duration(self.time_s)}, {self.memory_gb:,.1f} GB of memory and {max(self.disk_gb, 0.1):,.1f} "
            "GB of disk."
        )

    def refuse_small_disk(self, out: Path, work: Path) -> None:
        """What an earlier run left in `work` counts as done."""
        free_gb = shutil.disk_usage(writable_home(out.resolve())).free / 1e9
        done_gb = sum(path.stat().st_size for path in work.rglob("*") if path.is_file()) / 1e9
        if free_gb + done_gb < self.disk_gb:
            raise InputError(
                f"{out}: a plan of about {self.buildings:,} buildings needs {self.disk_gb - done_gb:,.2f} GB "
                f"for its tiles and folders, and that disk has {free_gb:,.2f} GB free. Free some space, "
                "choose an output folder on another disk, or plan a part with --boundary."
            )
