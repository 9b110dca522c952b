"""What each effort saves on Lamwo and Awach under plain rules, against release 715cbff from git."""

import json
import os
import subprocess
import sys
from pathlib import Path
from typing import Any

from benchmarks.common import DATA, RELEASE, ROOT, print_table, released_code
from regionplan.config.settings import PLAIN_RULES
from regionplan.model.schema import IMPROVEMENTS

_PLAIN = [f"{key}={json.dumps(value)}" for key, value in PLAIN_RULES.items()]
# Run by each version on its own code. A toy region compiles the kernels first.
_PLAN = """
import json, sys, time
import regionplan
from benchmarks import common
regionplan.plan_region(regionplan.load_region(common.SAMPLE), workers=1)
region = getattr(common, sys.argv[1] + "_region")(overrides=sys.argv[2:])
started = time.process_time()
summary = regionplan.plan_region(region, workers=1).summary
print(json.dumps(summary | {"cpu_s": time.process_time() - started}))
"""


def main() -> None:
    if not DATA.is_dir():
        print("Skipped: this needs the real data.")
        return
    with released_code() as folder:
        for name in ("lamwo", "awach"):
            released = _summary(folder, name)
            runs = {RELEASE: released} | {
                effort: _summary(ROOT, name, *_PLAIN, f"planning.effort={effort}")
                for effort in ("quick", "standard", "thorough")
            }
            print_table(
                [
                    name.title(),
                    "Annual cost",
                    f"Below {RELEASE}",
                    *IMPROVEMENTS,
                    "Stage, s",
                    "Whole plan, CPU s",
                ],
                [_row(label, summary, released["annual_cost"]) for label, summary in runs.items()],
            )


def _summary(code: Path, region: str, *overrides: str) -> dict[str, Any]:
    environment = os.environ | {"PYTHONPATH": str(code), "REGIONPLAN_DATA": str(DATA)}
    command = [sys.executable, "-c", _PLAN, region, *overrides]
    done = subprocess.run(command, cwd=code, env=environment, check=True, stdout=subprocess.PIPE)
    return json.loads(done.stdout.splitlines()[-1])


def _row(label: str, summary: dict[str, Any], released_cost: float) -> list[str]:
    saved = summary.get("improvement", {})
    return [
        label,
        f"{summary['annual_cost']:,.0f}",
        f"{1 - summary['annual_cost'] / released_cost:.2%}",
        *(f"{saved.get(kind, 0):,.0f}" for kind in IMPROVEMENTS),
        f"{summary['timings_s'].get('improvement', 0):.1f}",
        f"{summary['cpu_s']:.1f}",
    ]


if __name__ == "__main__":
    main()
