"""Time and memory of whole `regionplan plan` processes: `python -m benchmarks.scale [CASE...] [--keep DIR]`.

Each case is also planned by the first release, from git. Outputs are included and no stage is cached. Memory
is the resident size summed over the command and its workers, sampled ten times a second; libraries that they
share count once for each. A stage lasts from its line in the progress log to the next.
"""

import argparse
import contextlib
import json
import os
import re
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import psutil

from benchmarks.common import (
    DATA,
    LAMWO_BUILDINGS,
    LAMWO_FILES,
    RELEASE,
    ROOT,
    SAMPLE,
    print_table,
    released_code,
)

COMMAND = [sys.executable, "-m", "regionplan"]
CASES = ("first", "sample", "lamwo", "100000", "1000000")
LABELS = {"first": "Sample, first run", "sample": "Sample", "lamwo": "Lamwo"}

_STAGE_LINE = re.compile(r"\[ *[\d.]+ s\] ([^:\n]+)")


@dataclass
class Run:
    stage_s: dict[str, float] = field(default_factory=dict)
    stage_gb: dict[str, float] = field(default_factory=dict)
    summary: dict[str, Any] = field(default_factory=dict)

    @property
    def total_s(self) -> float:
        return sum(self.stage_s.values())

    @property
    def peak_gb(self) -> float:
        return max(self.stage_gb.values())

    def cell(self, stage: str) -> str:
        seconds = f"{self.stage_s[stage]:.1f} s" if stage in self.stage_s else ""
        return f"{seconds}, {self.stage_gb[stage]:.2f} GB" if stage in self.stage_gb else seconds


def resident_gb(process: psutil.Process) -> float:
    """With its children. 0 if one of them has just ended."""
    with contextlib.suppress(psutil.NoSuchProcess):
        return sum(part.memory_info().rss for part in (process, *process.children(recursive=True))) / 1e9
    return 0.0


def measure(
    inputs: list[str],
    out: Path,
    environment: dict[str, str] | None = None,
    code: Path = ROOT,
    *,
    cache: Path | None = None,
    kill_at: str | None = None,
) -> Run:
    """Run `regionplan plan` once, from this copy of the code. `kill_at` is a pattern of a line of its log."""
    run, stage, since, log = Run(), "starting", time.perf_counter(), []
    process = psutil.Popen(
        [*COMMAND, "plan", *inputs, "-o", str(out.resolve()), f"--cache={cache}" if cache else "--no-cache"],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        cwd=code,
        env=os.environ | {"PYTHONPATH": str(code)} | (environment or {}),
    )
    ended = threading.Event()

    def sample_memory() -> None:
        while not ended.wait(0.1):
            run.stage_gb[stage] = max(run.stage_gb.get(stage, 0), resident_gb(process))

    def begin(following: str) -> None:
        nonlocal stage, since
        now = time.perf_counter()
        run.stage_s[stage] = run.stage_s.get(stage, 0) + now - since
        stage, since = following, now

    sampler = threading.Thread(target=sample_memory, daemon=True)
    sampler.start()
    for line in process.stderr:
        log.append(line)
        if match := _STAGE_LINE.match(line):
            begin(match[1])
        if kill_at and re.search(kill_at, line):
            process.kill()
            break
    status = process.wait()
    begin("ended")
    ended.set()
    sampler.join()
    if kill_at and status < 0:
        return run
    if status:
        sys.exit("".join(log))
    run.summary = json.loads((out / "summary.json").read_text(encoding="utf-8"))
    return run


def inputs_of(case: str, scratch: Path) -> list[str]:
    if case == "lamwo":
        return [*map(str, LAMWO_BUILDINGS), *(f"--{flag}={path}" for flag, path in LAMWO_FILES.items())]
    if case.isdigit():
        subprocess.run(
            [*COMMAND, "sample", scratch / case, "--buildings", case], check=True, stdout=sys.stderr
        )
        return [str(scratch / case / "region.toml")]
    return [str(SAMPLE)]


def help_s() -> float:
    times = []
    for _ in range(5):
        start = time.perf_counter()
        subprocess.run([*COMMAND, "--help"], check=True, stdout=subprocess.DEVNULL)
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def report(runs: dict[tuple[str, str], Run]) -> None:
    """`runs` are by case, and by effort or release."""
    print_table(
        ["Region", "Buildings", "Run", "Time, s", f"Over {RELEASE}", "Peak memory, GB", "Annual cost"],
        [
            [
                LABELS.get(case, "Synthetic"),
                f"{run.summary['buildings_read']:,}",
                kind,
                f"{run.total_s:.1f}",
                f"{run.total_s / peer.total_s:.2f}" if (peer := runs.get((case, RELEASE))) else "",
                f"{run.peak_gb:.2f}",
                f"{run.summary['annual_cost']:,.0f}",
            ]
            for (case, kind), run in runs.items()
        ],
    )
    ours = {key: run for key, run in runs.items() if key[1] != RELEASE}
    stages = dict.fromkeys(stage for run in ours.values() for stage in run.stage_s)
    print_table(
        ["Stage", *(f"{LABELS.get(case, case)}, {kind}" for case, kind in ours)],
        [[stage, *(run.cell(stage) for run in ours.values())] for stage in stages],
    )
    if (small := runs.get(("100000", "quick"))) and (large := runs.get(("1000000", "quick"))):
        print(
            f"From 100,000 buildings to a million, time grows {large.total_s / small.total_s:.1f} times and "
            f"memory {large.peak_gb / small.peak_gb:.1f} times.\n"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", help="first, sample, lamwo, or a number of synthetic buildings")
    parser.add_argument("--keep", type=Path, metavar="DIR", help="keep the plans in this folder")
    arguments = parser.parse_args()
    cases = arguments.cases or [case for case in CASES if case != "lamwo" or DATA.is_dir()]
    if not all(case in CASES or case.isdigit() for case in cases):
        parser.error("a case is first, sample, lamwo or a number")
    runs = {}
    with tempfile.TemporaryDirectory() as temporary, released_code() as released:
        scratch = Path(temporary)
        plans = arguments.keep or scratch / "plans"
        for code in (ROOT, released) if cases != ["first"] else ():
            measure([str(SAMPLE)], scratch / "compiling", code=code)
        for case in cases:
            inputs = inputs_of(case, scratch)
            if case == "first":  # it finds no compiled kernels, and no font list for matplotlib
                cold = dict.fromkeys(("NUMBA_CACHE_DIR", "MPLCONFIGDIR"), str(scratch / "empty"))
                runs[case, "standard"] = measure(inputs, plans / case, cold)
                continue
            runs[case, RELEASE] = measure(inputs, scratch / "released", code=released)
            for effort in ("quick",) if case.isdigit() else ("standard", "quick"):
                runs[case, effort] = measure([*inputs, "--effort", effort], plans / f"{case}-{effort}")
            print(
                case,
                {kind: round(run.total_s, 1) for (of, kind), run in runs.items() if of == case},
                file=sys.stderr,
            )
    report(runs)
    print(f"`regionplan --help` takes {help_s():.2f} s.\n")


if __name__ == "__main__":
    main()
