"""Plants scaled from a neighbour's, against those of the full search."""

import numpy as np
import pytest

from regionplan.config.demand import SHAPES
from regionplan.config.settings import Settings
from regionplan.evaluate import Basis
from regionplan.evaluate.sources import plant_account
from regionplan.generation.design import PlantDesign
from regionplan.model.design import Site
from regionplan.model.load import Load
from regionplan.planning.zones.plants import Plants
from regionplan.resources.year import Resources

EVENING = np.tile(np.array(SHAPES["evening"], float), 365)
SUN = 0.6 * np.maximum(0, -np.cos(2 * np.pi * np.arange(8760) / 24))
SUN *= np.random.default_rng(0).uniform(0.4, 1.2, 365).repeat(24)
SITE = Site("demand")


def basis_for(**generation):
    return Basis.of(Settings(generation=generation), Resources(SUN), (EVENING / EVENING.sum())[None])


def load_of(kwh):
    return Load(np.array([kwh]), kwh * EVENING.max() / EVENING.sum(), 0.0)


@pytest.mark.parametrize("limits", [{}, {"max_unserved_pct": 0.1}, {"min_renewable_share": 1}], ids=str)
def test_a_scaled_plant_keeps_the_limits_and_costs_about_the_same(limits):
    basis, ratios = basis_for(**limits), []
    plants = Plants(basis, may_scale=True)
    for load in map(load_of, np.random.default_rng(0).uniform(5e3, 8e4, 10)):
        account = plants.size(load, SITE)
        assert not basis.sizer.broken_limits(account.plant, float(load.design_kw))
        again = basis.sizer.price(account.plant, load.kwh @ basis.profiles)
        assert again.annual_cost == pytest.approx(account.annual_cost)
        ratios.append(account.annual_cost / plant_account(load, SITE, basis).annual_cost)
    assert np.mean(ratios) < 1.015
    assert max(ratios) < 1.06


def test_only_a_plant_for_a_like_load_that_comes_near_the_limits_is_scaled():
    sizer, load_kw = basis_for(max_unserved_pct=1).sizer, 2e4 * EVENING / EVENING.sum()
    sized = sizer.size(load_kw)
    assert sizer.size_like([sized], 1.5 * load_kw, 1.0, 0.0).demand_kwh == pytest.approx(3e4)
    assert sizer.size_like([sized], 3 * load_kw, 1.0, 0.0) is None
    assert sizer.size_like([PlantDesign(1.0, 0, "", 1.0, 0, 1.0, demand_kwh=2e4)], load_kw, 1.0, 0.0) is None
