"""A village from Python with default arguments, in a process that has planned one before.

Beside release 715cbff from git. Each figure is the median of several runs.
"""

import json
import os
import subprocess
import sys
from pathlib import Path

from benchmarks.common import DATA, RELEASE, ROOT, print_table, released_code

HOMES = "60 synthetic homes"
REAL = ("Butiama", "Bupandagila")
STEPS = ("load_region", "plan_region", "save_plan", "load_plan")
# Run by each version on its own code. The first run, which loads the kernels, is left out.
_RUN = """
import json, statistics, sys, tempfile, time
import pandas as pd
import regionplan

def timed(step, *arguments):
    began = time.perf_counter(), time.process_time()
    result = getattr(regionplan, step)(*arguments)
    runs[-1][step] = time.perf_counter() - began[0], time.process_time() - began[1]
    return result

with tempfile.TemporaryDirectory() as folder:
    homes = [(32.9 + 0.0003 * (n % 10), 3.5 + 0.0003 * (n // 10)) for n in range(60)]
    pd.DataFrame(homes, columns=["lon", "lat"]).to_csv(folder + "/homes.csv", index=False)
    for source in [folder + "/homes.csv", *sys.argv[1:]]:
        runs = []
        for _ in range(6):
            runs.append({})
            plan = timed("plan_region", timed("load_region", source))
            timed("save_plan", plan, folder + "/plan")
            timed("load_plan", folder + "/plan")
        seconds = {s: [statistics.median(run[s][k] for run in runs[1:]) for k in (0, 1)] for s in runs[0]}
        print(json.dumps(seconds | {"buildings": plan.summary["buildings_read"]}))
"""


def main() -> None:
    files = {name: path for name in REAL if (path := DATA / "tanzania" / f"{name}.geojson").is_file()}
    with released_code() as released:
        rows = [*_rows(RELEASE, released, files), *_rows("This version", ROOT, files)]
    print("Seconds of wall time, and in brackets of the main process's CPU time.\n")
    print_table(["Village", "Buildings", "Code", *(f"`{step}`" for step in STEPS)], sorted(rows))


def _rows(label: str, code: Path, files: dict[str, Path]) -> list[list[str]]:
    command = [sys.executable, "-c", _RUN, *map(str, files.values())]
    environment = os.environ | {"PYTHONPATH": str(code)}
    done = subprocess.run(command, cwd=code, env=environment, check=True, stdout=subprocess.PIPE, text=True)
    results = [json.loads(line) for line in done.stdout.splitlines() if line.startswith("{")]
    return [
        [name, f"{found['buildings']:,}", label, *("{:.2f} ({:.2f})".format(*found[step]) for step in STEPS)]
        for name, found in zip([HOMES, *files], results, strict=True)
    ]


if __name__ == "__main__":
    main()
