"""The plugin in real QGIS. The checks are in in_qgis.py, since only QGIS's Python can run them.

They leave screenshots of the dialogs in the session's folder: run pytest with --basetemp to find them.
"""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

import regionplan
from regionplan.model.saved.checksums import checksums_of
from regionplan.outputs.gis.plugin.archive import write_plugin
from regionplan.outputs.overview import National, Part, save_part, write_overview
from tests.outputs.desktop import qgis_python
from tests.outputs.small_plan import small_plan

SCRIPT = Path(__file__).with_name("in_qgis.py")
CHECKS = re.findall(r"^def check_(\w+)", SCRIPT.read_text(encoding="utf-8"), re.MULTILINE)


def prepare(folder):
    """Fill the session's folder. Gives the variables that in_qgis.py needs."""
    write_plugin(folder / "plugin.zip")
    plan = small_plan()
    plan = replace(plan, consumers=plan.consumers.assign(peak_kw=1 / 3, owner="Akello"))
    regionplan.save_plan(replace(plan, checksums=checksums_of(vars(plan))), folder / "saved plan")
    parts = [Part(f"districts/A/{k}", f"A {k}", 1) for k in (1, 2)]
    save_part(plan := small_plan(), folder / "in parts" / parts[0].path)
    shutil.copytree(*(folder / "in parts" / part.path for part in parts))
    national = National(plan.settings, plan.consumers.crs, plan.districts, plan.existing_grid)
    write_overview(folder / "in parts", parts, national)
    root, program = Path(regionplan.__file__).parents[1], folder / "real program"
    start = f"PYTHONPATH={shlex.quote(str(root))} exec {shlex.quote(sys.executable)} -m regionplan"
    program.write_text(f'#!/bin/sh\n{start} "$@"\n', encoding="utf-8")
    program.chmod(0o755)
    ours = {name: value for name, value in os.environ.items() if name.startswith(("REGIONPLAN_", "NUMBA_"))}
    return ours | {"SESSION": str(folder), "PYTHON_TO_INSTALL_WITH": sys.executable}


@pytest.fixture(scope="module")
def failures(tmp_path_factory):
    folder = tmp_path_factory.mktemp("QGIS session é")
    command, variables = qgis_python(folder)
    done = subprocess.run(
        [*command, SCRIPT], env=prepare(folder) | variables, capture_output=True, text=True, timeout=900
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout.splitlines()[-1])


def test_every_check_passes_in_qgis(failures):
    """One test, so that parallel workers do not each start QGIS."""
    assert list(failures) == [f"check_{name}" for name in CHECKS]
    assert not any(failures.values()), "\n".join(failures.values())
