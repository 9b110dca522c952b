"""Sizing the plants of a run of neighbouring zones."""

from regionplan.evaluate import Basis
from regionplan.evaluate.sources import SourceAccount, account_of, plant_account, plant_load_kw
from regionplan.generation.design import PlantDesign
from regionplan.model.design import Site
from regionplan.model.load import Load


class Plants:
    """If it `may_scale`, a plant with only sun and diesel starts from one that was sized in full for a like
    load.

    Either way the plant is in whole units, is run through its own year and keeps the limits.
    """

    def __init__(self, basis: Basis, *, may_scale: bool) -> None:
        self._basis, self._may_scale = basis, may_scale
        self._sized: list[PlantDesign] = []

    def size(self, load: Load, site: Site) -> SourceAccount:
        """Raises `UnreachableLimit` if no plant keeps the limits."""
        basis, sizer = self._basis, self._basis.sizer
        is_plain = self._may_scale and site.kind == "demand" and not site.stream
        if not is_plain or site.wind_ms >= sizer.least_useful_wind_ms:
            return plant_account(load, site, basis)
        if plant := sizer.size_like(
            self._sized, plant_load_kw(load, basis), site.solar_scale, float(load.design_kw)
        ):
            return account_of(plant, load, site)
        account = plant_account(load, site, basis)
        self._sized += [account.plant] if account.plant else []
        return account
