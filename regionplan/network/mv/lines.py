"""The electrics of radial MV lines: limits, the choice of conductors, and the power flow."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from regionplan.arrays import Floats, Ints
from regionplan.config.economics import Economics
from regionplan.config.network.mv import Mv
from regionplan.model.forest import Forest

TOLERANCE = 1e-6


@dataclass(frozen=True)
class LineRules:
    """The catalogue as linear limits. Arrays have an entry for each conductor, in the catalogue's order."""

    voltage_v: float
    power_factor: float
    ohm_per_m: np.ndarray
    cost_per_m: Floats
    """Annual, on flat open land."""
    max_kw: Floats
    drop_per_kw_m: Floats
    """The share of the permitted voltage drop that carrying 1 kW over 1 m uses."""

    @property
    def cheapest(self) -> int:
        return int(self.cost_per_m.argmin())

    @property
    def upgrade_per_m(self) -> Floats:
        return self.cost_per_m - self.cost_per_m.min()

    @property
    def loss_per_kw2_m(self) -> Floats:
        """The kW lost by carrying 1 kW over 1 m at the nominal voltage. It grows with the load squared."""
        return 1000 * self.ohm_per_m.real / (self.power_factor * self.voltage_v) ** 2

    def most_kw(self, length_m: Floats) -> Floats:
        """The most that a line of each length can carry in any conductor."""
        most_kw = np.zeros(len(length_m))
        with np.errstate(divide="ignore"):
            for max_kw, drop_per_kw_m in zip(self.max_kw, self.drop_per_kw_m, strict=True):
                most_kw = np.maximum(most_kw, np.minimum(max_kw, 1 / (length_m * drop_per_kw_m)))
        return most_kw


def line_rules(mv: Mv, power_factor: float, economics: Economics) -> LineRules:
    """Linear limits under which an AC power flow keeps the real ones.

    Every load is taken to draw its current at the lowest permitted voltage, v = (1 - d) V. With z the
    impedance per metre turned back by the load's angle, a line is at its limit when |v + sqrt(3) I L z| = V.
    That is exact for one load at the limit, and on the safe side for more.
    """
    voltage_v = 1000 * mv.voltage_kv
    lowest_v = voltage_v * (1 - mv.drop_pct / 100)
    ohm_per_m = np.array([complex(c.r_ohm_per_km, c.x_ohm_per_km) for c in mv.conductors]) / 1000
    z = ohm_per_m * np.exp(-1j * math.acos(power_factor))
    half = lowest_v * z.real
    limit_a_m = (
        (np.sqrt(half**2 + abs(z) ** 2 * (voltage_v**2 - lowest_v**2)) - half) / abs(z) ** 2 / math.sqrt(3)
    )
    amps_per_kw = 1000 / (math.sqrt(3) * lowest_v * power_factor)
    share = economics.discounting.annual_share(mv.line_life_years, mv.line_upkeep)
    return LineRules(
        voltage_v=voltage_v,
        power_factor=power_factor,
        ohm_per_m=ohm_per_m,
        cost_per_m=(np.array([c.cost_per_km for c in mv.conductors]) / 1000 + mv.pole_cost / mv.max_span_m)
        * share,
        max_kw=np.array([c.ampacity_a for c in mv.conductors]) / amps_per_kw,
        drop_per_kw_m=amps_per_kw / limit_a_m,
    )


def choose_conductors(
    forest: Forest, load_kw: Floats, length_m: Floats, price: Floats, rules: LineRules
) -> Ints | None:
    """A conductor for the line into each node, or None if no choice keeps the limits.

    `price[line, conductor]` is what to minimise. Starting from the cheapest that carry the current, the
    upgrade with most relief for its price on the way to the lowest voltage is made until all is well.
    Upgrades that later ones made needless are then undone.
    """
    flow_kw = forest.sum_behind(load_kw)
    price = np.where(flow_kw[:, None] <= rules.max_kw * (1 + TOLERANCE), price, np.inf)
    drop = np.outer(flow_kw * length_m, rules.drop_per_kw_m)
    least = np.where(np.isfinite(price), drop, np.inf).min(axis=1)
    if not np.isfinite(least).all() or (forest.sum_on_path(least) > 1 + TOLERANCE).any():
        return None
    lines, chosen = np.arange(len(load_kw)), price.argmin(axis=1)
    used = forest.sum_on_path(drop[lines, chosen])

    def change(line: int, conductor: int) -> None:
        used[forest.behind(line)] += drop[line, conductor] - drop[line, chosen[line]]
        chosen[line] = conductor

    upgraded = set()
    for top in np.unique(forest.root[used > 1 + 2 * TOLERANCE]) if len(used) else ():
        tree = np.sort(forest.behind(top))
        while (excess := used[tree].max() - 1) > 2 * TOLERANCE:
            worst = forest.start[tree[used[tree].argmax()]]
            path = tree[(forest.start[tree] <= worst) & (worst < forest.stop[tree])]
            relief = np.minimum(drop[path, chosen[path], None] - drop[path], excess)
            extra = np.maximum(price[path] - price[path, chosen[path], None], 1e-12)
            step, conductor = np.unravel_index((relief / extra).argmax(), relief.shape)
            change(int(path[step]), int(conductor))
            upgraded.add(int(path[step]))
    for line in sorted(upgraded, key=lambda k: (price[k].min() - price[k, chosen[k]], k)):
        room = max(0.0, 1 + TOLERANCE - used[forest.behind(line)].max())
        change(
            line, int(np.where(drop[line] - drop[line, chosen[line]] <= room, price[line], np.inf).argmin())
        )
    return chosen


def power_flow(
    forest: Forest, load_kw: Floats, length_m: Floats, conductor: Ints, rules: LineRules, more_ohm: Any = 0.0
) -> tuple[Floats, Floats]:
    """The drop to each node in percent and each line's loss in kW, by backward and forward sweeps.

    Loads are balanced and of constant power, and the source is at the nominal voltage. Below half of that
    they draw no more current, so that a grossly overloaded line still has an answer. `more_ohm` is in
    series with each line.
    """
    ohm = rules.ohm_per_m[conductor] * length_m + more_ohm
    load_va = 1000 * load_kw * complex(1, math.tan(math.acos(rules.power_factor)))
    volts = np.full(len(load_kw), complex(rules.voltage_v))
    for _ in range(50):
        volts = np.where(volts.real < rules.voltage_v / 2, rules.voltage_v / 2, volts)
        current = forest.sum_behind(np.conj(load_va / volts))  # sqrt(3) times the line current
        volts, before = rules.voltage_v - forest.sum_on_path(current * ohm), volts
        if np.allclose(volts, before, rtol=1e-11):
            break
    left_v = np.where(volts.real > 0, abs(volts), 0.0)
    return 100 * (1 - left_v / rules.voltage_v), abs(current) ** 2 * ohm.real / 1000
