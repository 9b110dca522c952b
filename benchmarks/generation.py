"""Dispatch and sizing beside the `microgrids` package, and dispatch beside release 715cbff. On one core."""

import importlib.util
import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import microgrids
import numpy as np

from benchmarks.common import RELEASE, print_table, released_code
from benchmarks.generation_proof import PROFILES, REGION_MIX, synthetic_resources
from regionplan.config.generation import PlantSettings
from regionplan.generation import dispatch
from regionplan.generation.dispatch import run_designs
from regionplan.generation.sizing import Sizer
from regionplan.resources.wind import output_per_kw

DESIGNS = 1024
HOMES = (20, 100, 500, 2000, 10_000)


def cpu_seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """The median CPU time, after one run to compile."""
    work()
    times = []
    for _ in range(repeats):
        began = time.process_time()
        work()
        times.append(time.process_time() - began)
    return float(np.median(times))


def against_release(hours: Any, designs: Any) -> None:
    """The two take turns, so that a busy machine slows both alike. A search asks for 8 to 64 designs."""
    with released_code() as folder:
        path = folder / "regionplan" / "generation" / "dispatch.py"
        spec = importlib.util.spec_from_file_location("released_dispatch", path)
        assert spec and spec.loader
        sys.modules[spec.name] = released = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(released)
        hours, rows = np.array(hours, np.float32), []
        for name, cycling in (("Load following", False), ("Cycle charging", True)):
            rules = dispatch.Rules.from_settings(PlantSettings())._replace(cycle_charging=cycling)
            for count in (16, 64, len(designs)):
                runs = [
                    partial(code.run_designs, *hours, designs[:count], rules) for code in (released, dispatch)
                ]
                is_same = np.array_equal(runs[0](), runs[1]()[:5])
                then_s, now_s = np.median([[cpu_seconds(run, 1) for run in runs] for _ in range(25)], axis=0)
                each = [f"{seconds / count * 1e6:.1f} us" for seconds in (then_s, now_s)]
                rows.append([name, count, *each, f"{then_s / now_s:.2f}", "yes" if is_same else "no"])
    print_table(["A design-year", "Designs a call", RELEASE, "Now", "Times as fast", "Same totals"], rows)


def main() -> None:
    year = synthetic_resources()
    sizer = Sizer(PlantSettings(), year)
    home_kw = 365 * REGION_MIX @ PROFILES
    load_kw, wind = 200 * home_kw, sizer.settings.wind
    wind_per_kw = output_per_kw(wind.turbines[1], 7 * year.wind_shape, 50, year.air_density, wind)
    peer = microgrids.Microgrid(
        microgrids.Project(),
        load_kw,
        microgrids.DispatchableGenerator(15, 0.08145, 0.246, 1.4, 450, 0.02, 15_000),
        microgrids.Battery(150, 350, 3.5, 12, 3000, SoC_min=0.2, SoC_ini=0.2),
        {
            "pv": microgrids.Photovoltaic(45, year.pv_per_kwp, 1000, 15, 25, derating_factor=1),
            "wind": microgrids.WindPower(10, wind_per_kw, 2800, 84, 20),
        },
    )
    peer_s = cpu_seconds(partial(microgrids.sim_operation, peer), 15)
    rows = [["`microgrids`, one design-year", f"{peer_s * 1e3:.1f} ms", ""]]

    designs = np.random.default_rng(0).random((DESIGNS, 5)) * [90, 20, 300, 25, 25]
    for name, cycling in (("load following", False), ("cycle charging", True)):
        rules = sizer.rules._replace(cycle_charging=cycling)
        each_s = (
            cpu_seconds(partial(run_designs, load_kw, year.pv_per_kwp, wind_per_kw, designs, rules)) / DESIGNS
        )
        speed = f"{peer_s / each_s:,.0f} times as fast"
        rows.append([f"One design-year, all features, {name}", f"{each_s * 1e6:.1f} us", speed])

    for name, wind_ms in (("PV, battery and genset", 0), ("the same with wind", 8.5)):
        times = [cpu_seconds(partial(sizer.size, homes * home_kw, wind_ms=wind_ms)) for homes in HOMES]
        rows.append(
            [
                f"Sizing {name}, {HOMES[0]} to {HOMES[-1]:,} homes",
                f"{min(times) * 1e3:.0f} to {max(times) * 1e3:.0f} ms",
                f"at most {max(times) / peer_s:.1f} of its simulations",
            ]
        )
    print_table(["Work", "CPU time", "Against `microgrids`"], rows)
    against_release((load_kw, year.pv_per_kwp, wind_per_kw), designs)


if __name__ == "__main__":
    main()
