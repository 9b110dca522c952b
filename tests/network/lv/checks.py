"""Checks of an LV network that use nothing of the designer but its results."""

import math

import numpy as np
import pytest

from regionplan.config.economics import Economics
from regionplan.config.network.lv import Network
from regionplan.config.settings import PLAIN_RULES
from regionplan.network.lv import LvDesigner, LvEstimator, Obstacles

ORIGIN = np.array([450_000.0, 9_300_000.0])
PLAIN = {key.removeprefix("network."): off for key, off in PLAIN_RULES.items() if key.startswith("network.")}


def designer_for(**settings):
    return LvDesigner(Network(**PLAIN | {"milp_max_junctions": 0} | settings), Economics())


def estimated(designer, consumers, prize=1e6, obstacles=None):
    n = len(consumers[0])
    estimator = LvEstimator(designer, *consumers, np.ones(n), obstacles or Obstacles())
    return estimator.estimate(np.arange(n), np.broadcast_to(prize, n), 0.0)


def village(seed, n=80, width_m=900.0):
    """Hamlets and scattered homes, with a few larger consumers: xy, peak_kw and solo_peak_kw."""
    rng = np.random.default_rng(seed)
    centres = rng.uniform(0, width_m, (4, 2))
    xy = centres[rng.integers(0, 4, n)] + rng.normal(0, width_m, (n, 2)) * rng.choice([0.04, 0.15], (n, 1))
    peak_kw = rng.choice([0.13, 0.3, 2.0], n, p=[0.85, 0.12, 0.03])
    return ORIGIN + xy, peak_kw, peak_kw / 0.35


def downward(parent):
    """The nodes, each after its parent. Any that do not reach the root are missing."""
    order = [0]
    for v in order:
        order += np.flatnonzero(parent == v).tolist()
    return order


def sum_behind(parent, own):
    total = own.copy()
    for v in downward(parent)[:0:-1]:
        total[parent[v]] += total[v]
    return total


def line_columns(designer, network):
    """The catalogue's figures for the line into each node but the root."""
    cables, cable = designer.cables, network.cable[1:]
    fields = ("phases", "r_ohm_per_km", "x_ohm_per_km", "ampacity_a")
    return {field: cables.column(field)[cable] for field in fields} | {
        "conductor": cables.column("name")[cable],
        "level": np.where(cable < cables.n_mains, "lv", "drop"),
        "length_m": network.length_m,
        "capex": network.length_m * cables.column("cost_per_m")[cable],
    }


def ac_flow(designer, network, load_kw):
    """Voltages per unit, currents and the loss in kW under loads of constant power, by sweeps in phasors."""
    columns, settings, parent = line_columns(designer, network), designer.network, network.parent
    single = columns["phases"] == 1
    ohms = (columns["r_ohm_per_km"] + 1j * columns["x_ohm_per_km"]) * columns["length_m"] / 1000
    ohms = np.r_[0, ohms * np.where(single, 2, 1 / 3)]
    power = 1000 * load_kw * (1 + 1j * math.tan(math.acos(settings.power_factor)))
    volts = np.full(len(parent), settings.voltage_v, complex)
    order = downward(parent)[1:]
    for _ in range(12):
        amps = np.conj(power / volts)
        for v in order[::-1]:
            amps[parent[v]] += amps[v]
        for v in order:
            volts[v] = volts[parent[v]] - ohms[v] * amps[v]
    loss_kw = (ohms.real * np.abs(amps) ** 2).sum() / 1000
    return np.abs(volts) / settings.voltage_v, np.abs(amps[1:]) / columns["phases"], loss_kw


def count_stays(network, has_drops=True, angle_deg=30):
    """Poles that their mains pull harder than a turn by this angle would."""
    pull, is_pole = np.zeros(len(network.parent), complex), network.consumer < 0
    for v in np.flatnonzero(is_pole | (not has_drops))[1:]:
        way = complex(*(network.node_xy[v] - network.node_xy[network.parent[v]]))
        if abs(way) > 0.01:
            pull[[network.parent[v], v]] += way / abs(way), -way / abs(way)
    return (abs(pull[is_pole]) > 2 * np.sin(np.radians(angle_deg / 2))).sum()


def check_network(designer, network, xy, peak_kw, solo_peak_kw):
    """The tree, the limits of its geometry, its electrics and, for a full design, its account."""
    settings, parent, consumer = designer.network, network.parent, network.consumer
    columns, is_consumer = line_columns(designer, network), consumer >= 0
    assert sorted(downward(parent)) == list(range(len(parent)))
    assert consumer.tolist() == [-1] * int((~is_consumer).sum()) + np.flatnonzero(network.served).tolist()
    assert (network.node_xy[is_consumer] == xy[network.served]).all()
    assert set(np.flatnonzero(~is_consumer)[1:]) <= set(parent), "a pole feeds nothing"

    length_m, is_drop = (
        np.linalg.norm(network.node_xy[1:] - network.node_xy[parent[1:]], axis=1),
        columns["level"] == "drop",
    )
    assert columns["length_m"] == pytest.approx(length_m)
    assert (is_drop == (is_consumer[1:] & (settings.max_drop_m > 0))).all()
    assert (length_m <= np.where(is_drop, settings.max_drop_m, settings.max_span_m) + 1e-6).all()
    assert np.bincount(parent[1:], is_drop, 1).max() <= settings.max_drops_per_pole
    assert (columns["phases"] <= np.r_[3, columns["phases"]][parent[1:]]).all()

    own_kw = np.where(is_consumer, peak_kw[consumer], 0.0)
    spare_kw = np.where(is_consumer, solo_peak_kw[consumer], 0.0) - own_kw
    design_kw = sum_behind(parent, own_kw) + np.sqrt(sum_behind(parent, spare_kw**2))
    assert network.line_kw == pytest.approx(design_kw)
    voltage, amps, loss_kw = ac_flow(designer, network, own_kw)
    assert (100 * (1 - voltage) <= network.voltage_drop_pct + 1e-6).all()
    assert network.voltage_drop_pct.max() <= settings.lv_drop_pct + 1e-6
    assert (amps <= columns["ampacity_a"] * (1 + 1e-9)).all()
    lowest = 1 - settings.lv_drop_pct / 100
    assert loss_kw * lowest**2 - 1e-9 <= network.peak_loss_kw <= loss_kw + 1e-9

    n_poles = (~is_consumer).sum() * is_consumer.any()
    capex = (
        columns["capex"].sum() + settings.pole_cost * n_poles + settings.connection_cost * is_consumer.sum()
    )
    capex += settings.stay_cost * count_stays(network, settings.max_drop_m > 0, settings.stay_angle_deg)
    assert network.capex == pytest.approx(capex)
