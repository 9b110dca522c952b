"""Hourly operation of a plant.

PV, turbines and the battery share a DC bus, which reaches the load through the inverter. The genset is on
the load's side and charges the battery through the same inverter. One function, `_hour`, holds the rule.
`run_hours` applies it to one design and keeps every flow; `run_designs` applies it to many designs side by
side, in single precision, and keeps the totals that a search needs.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from regionplan.arrays import Floats
from regionplan.config.generation import PlantSettings
from regionplan.jit import kernel

Singles = NDArray[np.float32]

WARM_UP_HOURS = 168
"""The battery starts empty this long before the end of the year, and carries its charge into 1 January."""

# Single-precision constants keep `_hour` in the precision of its arguments.
_ZERO = np.float32(0)
_ONE = np.float32(1)
_ROUNDING = np.float32(1e-6)  # a smaller share of the load does not start the genset
_SHEDDING = np.float32(2e-6)  # a smaller share of the load is no loss of load
_SPINNING = 1e-4  # the least load of a genset that holds reserve, so that it counts as running
_EMPTY_KWH = np.float32(1e-20)  # a smaller charge would decay into slow subnormal numbers

_VECTOR = 16  # designs in the widest vector register
_LANES = 64  # designs in one pass over the year
# Where each quantity starts in the work array of a pass. With fixed offsets the compiler can tell that they
# do not overlap, and vectorises the loop over designs.
_PV, _WIND, _STORED, _RUNNING, _LIMITS = range(0, 5 * _LANES, _LANES)
_UNSERVED, _MADE, _HOURS, _DRAWN, _SHORTAGE, _SHED, _END = range(11 * _LANES, 18 * _LANES, _LANES)


class Rules(NamedTuple):
    """How the equipment behaves. The settings of the same names give the meanings."""

    charge_efficiency: float
    discharge_efficiency: float
    inverter_efficiency: float
    depth_of_discharge: float
    max_charge_rate: float
    max_discharge_rate: float
    min_load: float
    cycle_charging: bool
    charge_setpoint: float
    idle_l_per_kw_hour: float
    l_per_kwh: float

    @classmethod
    def from_settings(cls, settings: PlantSettings) -> "Rules":
        battery, genset = settings.battery, settings.genset
        one_way = math.sqrt(battery.round_trip_efficiency)
        return cls(
            charge_efficiency=one_way,
            discharge_efficiency=one_way,
            inverter_efficiency=settings.inverter.efficiency,
            depth_of_discharge=battery.depth_of_discharge,
            max_charge_rate=battery.max_charge_rate,
            max_discharge_rate=battery.max_discharge_rate,
            min_load=genset.min_load,
            cycle_charging=settings.generation.strategy == "cycle_charging",
            charge_setpoint=settings.generation.charge_setpoint,
            idle_l_per_kw_hour=genset.idle_l_per_kw_hour,
            l_per_kwh=genset.l_per_kwh,
        )

    def fuel_l(self, genset_kw: Any, running_hours: Any, genset_kwh: Any) -> Any:
        """The linear fuel curve: so much an hour for each rated kW, and so much for each kWh."""
        return self.idle_l_per_kw_hour * genset_kw * running_hours + self.l_per_kwh * genset_kwh


class Reserve(NamedTuple):
    """Capacity to keep ready: so much in each hour, and these shares of the PV and wind output."""

    kw: Floats
    pv_fraction: float
    wind_fraction: float

    def by_hour(self, pv_kw: Floats, wind_kw: Floats) -> tuple[Floats, Floats]:
        """As `run_hours` takes it."""
        return self.kw, self.pv_fraction * pv_kw + self.wind_fraction * wind_kw


class State(NamedTuple):
    """What one hour hands to the next."""

    stored_kwh: float = 0.0
    """Charge above the floor that the depth of discharge sets."""
    running: bool = False


class Totals(NamedTuple):
    """Sums over the hours: a number for one design, or an array for many."""

    unserved_kwh: Any
    genset_kwh: Any
    genset_hours: Any
    discharge_kwh: Any
    fuel_l: Any
    shortage_kwh: Any
    """Load and reserve that the plant could not have carried. With no reserve it is the unserved load."""


@dataclass(frozen=True)
class Hours:
    """Every flow of one design. In each hour,

    renewables + genset + discharge + unserved = load + charge + spill + loss.

    Charge and discharge are at the battery's terminals, and `loss_kw` is the inverter's.
    """

    genset_kw: Floats
    unserved_kw: Floats
    charge_kw: Floats
    discharge_kw: Floats
    spill_kw: Floats
    loss_kw: Floats
    stored_kwh: Floats
    """Usable charge at the end of each hour."""
    fuel_l: Floats
    start: State
    shortage_kw: Floats

    @property
    def end(self) -> State:
        return State(float(self.stored_kwh[-1]), bool(self.genset_kw[-1] > 0))

    @property
    def totals(self) -> Totals:
        flows = (self.unserved_kw, self.genset_kw, self.genset_kw > 0, self.discharge_kw, self.fuel_l)
        return Totals(*(float(flow.sum()) for flow in (*flows, self.shortage_kw)))

    def short_hours(self, load_kw: Floats) -> int:
        """How many shed load."""
        return int((self.unserved_kw > _SHEDDING * np.abs(load_kw)).sum())


def run_hours(
    load_kw: Floats,
    renewable_kw: Floats,
    battery_kwh: float,
    genset_kw: float,
    inverter_kw: float,
    rules: Rules,
    start: State | None = None,
    reserve: tuple[Floats, Floats] | None = None,
) -> Hours:
    """Run one design over any number of hours.

    With no `start` the hours are taken to repeat, and the battery ends with at least the charge it began
    with, so it gives no free energy. `reserve` is each hour's for the load, and the part of `renewable_kw`
    that cannot be counted on.
    """
    load_kw, renewable_kw = (np.array(flow, dtype=np.float64) for flow in (load_kw, renewable_kw))
    if load_kw.ndim != 1 or load_kw.shape != renewable_kw.shape or not len(load_kw):
        raise ValueError("load_kw and renewable_kw must cover the same hours, and at least one")
    sizes = (float(battery_kwh), float(genset_kw), float(inverter_kw))
    constants = _constants(rules, np.float64, reserve is not None)
    ready_kw, sure_kw = (
        (load_kw + reserve[0], renewable_kw - reserve[1]) if reserve else (load_kw, renewable_kw)
    )

    def run(first_hour: int, state: State) -> tuple[Floats, State]:
        stored = min(max(float(state.stored_kwh), 0.0), battery_kwh * rules.depth_of_discharge)
        hours = tuple(kw[first_hour:] for kw in (load_kw, renewable_kw, ready_kw, sure_kw))
        flows = _trace(hours, sizes, constants, rules.cycle_charging, float(stored), float(state.running))
        return flows, State(float(flows[3, -1]), bool(flows[0, -1] > 0))

    if start is not None:
        flows, _ = run(0, start)
    else:
        _, start = run(max(0, len(load_kw) - WARM_UP_HOURS), State())
        flows, end = run(0, start)
        # A genset can leave the battery fuller after the warm-up than after the year.
        for retry in range(2):
            if end.stored_kwh < start.stored_kwh - 1e-9 * battery_kwh:
                start = State() if retry else end
                flows, end = run(0, start)

    made, unserved, battery, stored, shortage = flows
    efficiency = rules.inverter_efficiency
    charge, discharge = np.maximum(battery, 0), np.maximum(-battery, 0)
    inverted = np.maximum(load_kw - made - unserved, 0)
    rectified = np.maximum(charge - renewable_kw, 0)
    loss = (inverted + rectified) * (1 / efficiency - 1)
    dumped = np.maximum(made - load_kw - rectified / efficiency, 0)
    curtailed = np.maximum(renewable_kw + rectified - battery - inverted / efficiency, 0)
    fuel = rules.fuel_l(genset_kw, made > 0, made)
    return Hours(made, unserved, charge, discharge, dumped + curtailed, loss, stored, fuel, start, shortage)


def run_designs(
    load_kw: Floats | Singles,
    pv_per_kwp: Floats | Singles,
    wind_per_kw: Floats | Singles,
    designs: Floats,
    rules: Rules,
    reserve: Reserve | None = None,
) -> Totals:
    """Run many designs over the same repeating hours. The totals are good to about one part in 10,000.

    A row of `designs` is PV kWp, wind kW, battery kWh, genset kW and inverter kW. A caller with many calls
    saves a copy by passing the hourly arrays in single precision.
    """
    unserved, made, hours, drawn, shortage, _ = _sums(
        (load_kw, pv_per_kwp, wind_per_kw), designs, rules, reserve
    )
    fuel_l = rules.fuel_l(np.asarray(designs)[:, 3], hours, made)
    return Totals(unserved, made, hours, drawn, fuel_l, shortage if reserve else unserved)


def count_short_hours(
    load_kw: Floats | Singles,
    pv_per_kwp: Floats | Singles,
    wind_per_kw: Floats | Singles,
    designs: Floats,
    rules: Rules,
    reserve: Reserve | None = None,
) -> Floats:
    """The hours in which each design sheds load, run as by `run_designs`."""
    reserve = reserve or Reserve(np.zeros(len(load_kw)), 0.0, 0.0)
    return _sums((load_kw, pv_per_kwp, wind_per_kw), designs, rules, reserve)[-1]


def _sums(
    hours: tuple[Floats | Singles, ...], designs: Floats, rules: Rules, reserve: Reserve | None
) -> Floats:
    load, pv, wind = (np.ascontiguousarray(a, dtype=np.float32) for a in hours)
    sizes = np.ascontiguousarray(designs, dtype=np.float32)
    if not len(load) == len(pv) == len(wind) or sizes.ndim != 2 or sizes.shape[1] != 5:
        raise ValueError("the hourly arrays must cover the same hours, and a design must have five sizes")
    sums, held = np.empty((6, len(designs))), None
    if reserve:
        sure = pv * (1 - reserve.pv_fraction), wind * (1 - reserve.wind_fraction)
        held = np.array([load + reserve.kw, *sure], np.float32)
    constants = _constants(rules, np.float32, reserve is not None)
    _sweep(load, pv, wind, held, rules.cycle_charging or None, sizes, constants, sums)
    return sums


@lru_cache(maxsize=16)
def _constants(rules: Rules, precision: type, holds_reserve: bool) -> tuple[Any, ...]:
    """The rules as `_hour` and `_limits` unpack them, with reciprocals to spare it dividing."""
    values = (
        rules.charge_efficiency,
        1 / rules.charge_efficiency,
        rules.discharge_efficiency,
        1 / rules.discharge_efficiency,
        rules.inverter_efficiency,
        1 / rules.inverter_efficiency,
        rules.depth_of_discharge,
        rules.max_charge_rate,
        rules.max_discharge_rate,
        max(rules.min_load, _SPINNING * holds_reserve),
        rules.charge_setpoint * rules.depth_of_discharge * (1 - 1e-5),  # rounding must not keep it running
    )
    return tuple(map(precision, values))


@kernel(inline="always")
def _limits(battery: Any, genset: Any, inverter: Any, constants: Any) -> Any:
    """What `_hour` needs of a design, which is the same in every hour."""
    depth, rate_in, rate_out, min_load, setpoint = constants[6:]
    of_battery = battery * depth, battery * rate_in, battery * rate_out, battery * setpoint
    return (*of_battery, genset * min_load, genset, inverter)


@kernel(inline="always")
def _hour(hour: Any, limits: Any, constants: Any, cycles: bool, stored: Any, running: Any) -> Any:
    """One hour: the genset's output, the unserved load, the power into the battery, its new charge, and the
    shortage of capacity. `hour` has the load and the renewables, then the same with the reserve added and
    taken off.

    Renewables serve the load first, then the battery. The genset starts when they fall short. It makes the
    shortfall (load following) or all that the load and the battery can take (cycle charging), and never
    less than its minimum load. No branch depends on the design, so that it vectorises.
    """
    load, renewable, ready, sure = hour
    usable, most_in, most_out, charged, least, genset, inverter = limits
    eta_in, per_eta_in, eta_out, per_eta_out, eta, per_eta = constants[:6]

    can_give = min(stored * eta_out, most_out)
    can_take = min((usable - stored) * per_eta_in, most_in)
    can_invert = min((renewable + can_give) * eta, inverter)
    shortfall = load - can_invert
    lacking = ready - min((sure + can_give) * eta, inverter)

    wanted, runs = shortfall, lacking > load * _ROUNDING
    if cycles:
        room = can_take - renewable
        filling = load + min(max(room * per_eta, room * eta), inverter)
        wanted = max(shortfall, filling)
        runs |= (running > _ZERO) & (stored < charged) & (filling > _ZERO)
    output = min(max(wanted, least), genset)
    made = output if runs else _ZERO

    through = max(min(load - made, can_invert), -inverter)
    into_battery = min(renewable - max(through * per_eta, through * eta), can_take)
    stored += min(into_battery * eta_in, into_battery * per_eta_out)
    shortage = max(lacking - genset if runs else _ZERO, _ZERO)
    return (
        made,
        max(shortfall - made, _ZERO),
        into_battery,
        stored if stored > _EMPTY_KWH else _ZERO,
        shortage,
    )


@kernel()
def _trace(hours: Any, sizes: Any, constants: Any, cycles: bool, stored: float, running: float) -> Floats:
    load, renewable, ready, sure = hours
    flows, limits = np.empty((5, len(load))), _limits(sizes[0], sizes[1], sizes[2], constants)
    for h in range(len(load)):
        running, unserved, into_battery, stored, shortage = _hour(
            (load[h], renewable[h], ready[h], sure[h]), limits, constants, cycles, stored, running
        )
        flows[4, h] = shortage
        flows[0, h] = running
        flows[1, h] = unserved
        flows[2, h] = into_battery
        flows[3, h] = stored
    return flows


@kernel(inline="always")
def _read_limits(work: Singles, lane: int) -> Any:
    at, n = _LIMITS + lane, _LANES
    of_battery = work[at], work[at + n], work[at + 2 * n], work[at + 3 * n]
    return (*of_battery, work[at + 4 * n], work[at + 5 * n], work[at + 6 * n])


@kernel()
def _sweep(
    load: Singles,
    pv: Singles,
    wind: Singles,
    held: Singles | None,
    cycling: bool | None,
    designs: Singles,
    constants: Any,
    sums: Floats,
) -> None:
    """`held` has the load, PV and wind with the reserve, and `cycling` is True for cycle charging.

    Numba compiles a leaner loop for each that is None.
    """
    # A vector that lies across two cache lines is slow to store.
    room = np.empty(_END + _VECTOR, np.float32)
    work = room[-np.int64(room.ctypes.data // room.itemsize) % _VECTOR :]
    n_hours = len(load)
    for first in range(0, len(designs), _LANES):
        count = min(_LANES, len(designs) - first)
        lanes = min(_LANES, (count + _VECTOR - 1) // _VECTOR * _VECTOR)
        for i in range(_END):
            work[i] = 0
        for i in range(count):
            design = designs[first + i]
            work[_PV + i], work[_WIND + i] = design[0], design[1]
            limits = _limits(design[2], design[3], design[4], constants)
            for k in range(len(limits)):
                work[_LIMITS + k * _LANES + i] = limits[k]
        # Negative hours index the end of the year: the warm-up, whose sums are then discarded.
        for h in range(-min(WARM_UP_HOURS, n_hours), n_hours):
            if h == 0:
                for i in range(_UNSERVED, _END):
                    work[i] = 0
            load_now, pv_now, wind_now = load[h], pv[h], wind[h]
            ready, sure_pv, sure_wind = load_now, pv_now, wind_now
            if held is not None:
                ready, sure_pv, sure_wind = held[0, h], held[1, h], held[2, h]
            for i in range(lanes):
                renewable = work[_PV + i] * pv_now + work[_WIND + i] * wind_now
                sure = work[_PV + i] * sure_pv + work[_WIND + i] * sure_wind
                made, unserved, into_battery, stored, shortage = _hour(
                    (load_now, renewable, ready, sure),
                    _read_limits(work, i),
                    constants,
                    cycling is not None,
                    work[_STORED + i],
                    work[_RUNNING + i],
                )
                work[_STORED + i] = stored
                if cycling is not None:
                    work[_RUNNING + i] = made
                work[_UNSERVED + i] += unserved
                work[_MADE + i] += made
                work[_HOURS + i] += _ONE if made > _ZERO else _ZERO
                work[_DRAWN + i] -= min(into_battery, _ZERO)
                if held is not None:
                    work[_SHORTAGE + i] += shortage
                    work[_SHED + i] += _ONE if unserved > _SHEDDING * abs(load_now) else _ZERO
        for i in range(count):
            for row in range(6):
                sums[row, first + i] = work[_UNSERVED + row * _LANES + i]
