"""Limits on path, fault current and headroom, and the choice from the catalogue, by checks of their own."""

import numpy as np
import pytest

from regionplan.config.network.lv import Cable, Network
from tests.network.lv.checks import ORIGIN, designer_for, downward, line_columns, sum_behind, village

RULES = {"headroom": 0.25, "max_path_m": 700, "min_fault_ratio": 5}
FUSES_A = np.array([6, 10, 16, 20, 25, 32, 40, 50, 63, 80, 100, 125, 160, 200, 250, 315, 400])


def on_path(parent, own):
    total = np.r_[0, own]
    for v in downward(parent)[1:]:
        total[v] += total[parent[v]]
    return total


@pytest.mark.parametrize("seed", range(10))
def test_any_design_keeps_the_rules(seed):
    designer, (xy, peak_kw, solo_peak_kw) = designer_for(**RULES), village(seed, 120, 700)
    network = designer.design(xy, peak_kw, solo_peak_kw)
    lines, parent = line_columns(designer, network), network.parent
    assert network.served.mean() > 0.7
    assert on_path(parent, lines["length_m"]).max() <= 700
    assert 1.25 * network.voltage_drop_pct.max() <= 7 + 1e-6
    is_main = lines["level"] == "lv"
    amps = 1250 * network.line_kw[1:] / lines["phases"] / 230 / 0.9
    assert (amps <= lines["ampacity_a"])[is_main].all()
    ohms = abs(on_path(parent, 2 * lines["length_m"] * (lines["r_ohm_per_km"] + 0.09j) / 1000))[1:]
    feeder = on_path(parent, np.arange(1, len(parent)) * (parent[1:] == 0))[1:]
    for head in np.unique(feeder[is_main]):
        own = is_main & (feeder == head)
        assert 230 / ohms[own].max() >= 5 * FUSES_A[amps[own].max() <= FUSES_A][0]
    behind_kw = sum_behind(parent, np.where(network.consumer >= 0, peak_kw[network.consumer], 0))
    assert (
        behind_kw[1:][is_main & (lines["phases"] == 1)].max(initial=0) <= max(0.15 * behind_kw[0], 1) + 1e-6
    )


def test_the_fault_rule_buys_a_thicker_main_where_voltage_would_not():
    """10 kW on three phases has a 20 A fuse, so at eight times that the loop may have 0.98 ohm."""
    xy, load_kw = ORIGIN + np.array([[630.0, 0]]), np.array([10.0])
    for ratio, least_ohm, most_ohm in ((0, 1.3, 1.4), (8, 0.9, 0.98)):
        designer = designer_for(min_fault_ratio=ratio)
        lines = line_columns(designer, designer.design(xy, load_kw, load_kw, root_xy=ORIGIN))
        loop_ohm = (2 * lines["r_ohm_per_km"] * lines["length_m"] / 1000)[lines["level"] == "lv"].sum()
        assert least_ohm < loop_ohm < most_ohm


@pytest.mark.parametrize("seed", range(30))
def test_one_more_cable_never_raises_the_cost_of_a_given_tree_with_its_losses(seed):
    """A row of homes, so that the tree cannot change. Where voltage binds, cables are chosen on a grid."""
    random = np.random.default_rng(seed)
    key = ("mains", "drops")[seed % 2]
    cable = Cable(
        name="New",
        phases=int(random.choice([1, 3])),
        r_ohm_per_km=random.uniform(0.2, 8),
        x_ohm_per_km=random.uniform(0, 0.4),
        ampacity_a=random.uniform(30, 400),
        cost_per_m=random.uniform(1, 15),
    )
    xy = ORIGIN + np.c_[np.arange(1, 9) * random.uniform(70, 110), np.zeros(8)]
    peak_kw, price = random.choice([0.2, 1.0, 3.0], 8), random.uniform(0, 600)
    layout = {"max_drop_m": 0} if key == "mains" else {}
    costs = []
    for cables in (getattr(Network(), key), (*getattr(Network(), key), cable)):
        designer = designer_for(**{key: cables}, **layout)
        if key == "drops":  # the poles would follow the price of the cheapest drop
            designer.rules = designer_for().rules
        network = designer.design(xy, peak_kw, 1.5 * peak_kw, root_xy=ORIGIN, loss_cost_per_kw=price)
        assert network.served.all()
        costs.append(network.annual_cost + price * network.peak_loss_kw)
    assert costs[1] <= costs[0] * 1.002
