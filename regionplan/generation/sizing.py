"""Size one plant for an hourly load, and price or run a plant whose sizes are given."""

import itertools
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial

import numpy as np
import pandas as pd

from regionplan.arrays import HOURS_PER_YEAR, Floats
from regionplan.config.demand import SHAPES
from regionplan.config.generation import ASSUMED_WIND_HEIGHT_M, PlantSettings
from regionplan.errors import InputError
from regionplan.generation.autonomy import choose_equipment, daily_kwh_by_month
from regionplan.generation.catalogue import Basket, Catalogue
from regionplan.generation.conditions import Conditions, reserve_for
from regionplan.generation.design import PlantDesign, lay_out, price_plant
from regionplan.generation.dispatch import Hours, Totals, run_hours
from regionplan.generation.limits import (
    BrokenLimit,
    UnreachableLimit,
    broken_limits,
    equipment_remedies,
    explain_limits,
)
from regionplan.generation.master import WIND_WORTH, Master, best_near, enlarge, genset_sizes, largest_point
from regionplan.generation.pricing import GENSET, Pricer, Task
from regionplan.generation.purchase import buy
from regionplan.generation.technologies import Technology
from regionplan.generation.technologies.hydro import HydroPower, try_ratings
from regionplan.generation.technologies.pv import PvPower
from regionplan.generation.technologies.wind import WindPower
from regionplan.model.stream import Stream
from regionplan.resources.wind import shear_factor
from regionplan.resources.year import Resources

__all__ = ["BrokenLimit", "PlantDesign", "Sizer", "UnreachableLimit"]

_SIZES = ("pv_kwp", "wind_kw", "battery_kwh", "genset_kw", "inverter_kw", "hydro_kw")
_MOST_SCALING = 2.0
_MARGINS = np.cumprod([1, 1.01, 1.02, *[1.05] * 28])


class Sizer:
    """Sizes plants from one catalogue, for one year of weather."""

    def __init__(self, settings: PlantSettings, resources: Resources) -> None:
        self.settings = settings
        # Only the hours that sizing reads are kept, since a sizer travels with every task.
        self.pv_per_kwp, self.wind_shape = resources.pv_per_kwp, resources.wind_shape
        self.air_density = resources.air_density
        self.catalogue = Catalogue(settings)
        self.conditions = Conditions.of(settings)
        self.rules = self.conditions.rules
        self.wind_height_m = settings.wind.height_m or resources.wind_height_m or ASSUMED_WIND_HEIGHT_M
        """The height of every `wind_ms`."""
        self.weather_wind_ms = 0.0
        """The weather file's mean wind, carried to `wind_height_m`. 0 if it has none."""
        if resources.wind_mean_ms and resources.wind_height_m:
            shear = shear_factor(resources.wind_height_m, self.wind_height_m, settings.wind.shear_exponent)
            self.weather_wind_ms = resources.wind_mean_ms * shear

    @property
    def wind(self) -> WindPower:
        return WindPower(
            self.settings.wind, self.catalogue, self.wind_shape, self.air_density, self.wind_height_m
        )

    @property
    def hydro(self) -> HydroPower:
        return HydroPower(self.settings.hydro, self.settings.economics.discounting, self.pv_per_kwp)

    @property
    def technologies(self) -> tuple[Technology, ...]:
        return PvPower(self.settings, self.catalogue, self.pv_per_kwp), self.wind, self.hydro

    @cached_property
    def least_useful_wind_ms(self) -> float:
        """The mean wind below which no turbine pays; infinite if there are no turbines or no hourly wind.

        It is where the best turbine's energy costs `WIND_WORTH` times that of a village plant without wind.
        Where PV is limited, or such a plant is impossible, any wind that turns a turbine counts.
        """
        worth_per_kwh = np.inf
        pv, turbines = self.settings.pv, self.catalogue.turbines
        if not turbines or not self.wind_shape.any():
            return np.inf
        if pv.max_kwp is None and pv.max_panels is None:
            evening = np.tile(np.array(SHAPES["evening"], dtype=np.float64), HOURS_PER_YEAR // 24)
            try:
                plant = self.size(evening)
                worth_per_kwh = WIND_WORTH * plant.variable_cost / plant.demand_kwh
            except UnreachableLimit:
                pass
        for wind_ms in np.arange(1.0, 15.0, 0.25):
            for kind, turbine in enumerate(turbines):
                kwh = turbine.size * self.wind.per_kw(kind, wind_ms + 0.25).sum()
                if kwh > 0 and turbine.annual_cost / kwh < worth_per_kwh:
                    return float(wind_ms)
        return np.inf

    def size(
        self,
        load_kw: Floats,
        *,
        wind_ms: float = 0.0,
        solar_scale: float = 1.0,
        stream: Stream | None = None,
        peak_kw: float | None = None,
        remote: bool = False,
        continuous: bool = False,
    ) -> PlantDesign:
        """The cheapest plant found that keeps the limits. Raises `UnreachableLimit` if there is none.

        Args:
            load_kw: The load at the plant in each hour of the year.
            wind_ms: The site's mean wind at `wind_height_m`; 0 for none.
            solar_scale: The site's PV yield over that of the weather year.
            stream: The water at the site, if there is any.
            peak_kw: The peak that the inverter must carry, if above the highest hour.
            remote: Whether the plant stands away from its consumers, and so needs a shelter.
            continuous: Buy fractions of units. For estimates only; the autonomy rule ignores it.
        """
        return self.for_load(
            load_kw,
            solar_scale=solar_scale,
            stream=stream,
            peak_kw=peak_kw,
            remote=remote,
            continuous=continuous,
        )(wind_ms)

    def size_like(
        self, sized: Sequence[PlantDesign], load_kw: Floats, solar_scale: float, peak_kw: float
    ) -> PlantDesign | None:
        """A plant without wind or hydro, scaled from the most alike of these in a third of the time of
        `size`.

        None if none is for a similar load, if no design near it keeps the limits, or if the catalogue or the
        rule leaves more to choose.
        """
        panels, batteries = self.catalogue.panels, self.catalogue.batteries
        if self.settings.generation.sizing == "autonomy" or not len(panels) == len(batteries) == 1:
            return None
        apart = np.abs(np.log([plant.demand_kwh / load_kw.sum() for plant in sized]))
        if apart.min(initial=np.inf) > np.log(_MOST_SCALING):
            return None
        like = sized[int(apart.argmin())]
        task = self.task(load_kw, solar_scale, None, peak_kw, remote=False)
        pricer = Pricer(task, panels[0], batteries[0])
        sizes = np.array([like.pv_kwp * like.solar_scale / solar_scale, like.battery_kwh, 0, like.genset_kw])
        for point in best_near(pricer, sizes * task.demand_kwh / like.demand_kwh):
            if (design := self._appraise_point(pricer, point, 0.0)).keeps_limits(self.settings):
                return design
        return None

    def for_load(
        self,
        load_kw: Floats,
        *,
        solar_scale: float = 1.0,
        stream: Stream | None = None,
        peak_kw: float | None = None,
        remote: bool = False,
        continuous: bool = False,
    ) -> Callable[[float], PlantDesign]:
        """`size` as a function of the wind alone. Its calls share the search that has no wind in it."""
        task = self.task(load_kw, solar_scale, stream, peak_kw, remote=remote, whole=not continuous)
        size_in = self._sizes_for(task)
        if stream:
            size_in = partial(self._size_with_hydro, task, stream, size_in)
        # A raster gives NaN where it has no value.
        return lambda wind_ms: size_in(float(wind_ms) if wind_ms > 0 else 0.0)

    def task(
        self,
        load_kw: Floats,
        solar_scale: float,
        stream: Stream | None,
        peak_kw: float | None,
        *,
        remote: bool,
        whole: bool = True,
    ) -> Task:
        """A load as the search takes it. The arguments are those of `size`."""
        load_kw = _checked(load_kw)
        reserve = reserve_for(load_kw, self.settings.reserve)
        return Task(
            self.settings,
            self.catalogue,
            load_kw,
            max(float((load_kw + reserve.kw if reserve else load_kw).max()), peak_kw or 0.0),
            self.pv_per_kwp * solar_scale,
            float(solar_scale),
            whole=whole,
            remote=remote,
            stream=stream,
            reserve=reserve,
        )

    def price(self, plant: PlantDesign, load_kw: Floats, *, remote: bool = False) -> PlantDesign:
        """A given plant's year and cost account, whatever limits it breaks.

        For a plant from `size`, it is the same again. A size that is not on sale runs as given, and is paid
        for as the cheapest whole units that cover it. Wind with no turbine named gets the cheapest kind.

        Args:
            plant: Its sizes, `turbine` and its site's resources are read, as from `PlantDesign.from_row`.
            load_kw: The load at the plant in each hour of the year.
            remote: Whether the plant stands away from its consumers, and so needs a shelter.
        """
        load_kw = _checked(load_kw)
        for name in (*_SIZES, "solar_scale"):
            if not 0 <= getattr(plant, name) < np.inf:
                raise InputError(f"A plant's {name} is {getattr(plant, name):g}. Give a number, 0 or more.")
        plant = replace(plant, wind_ms=plant.wind_ms if plant.wind_ms > 0 else 0.0)
        names = [plant.turbine if plant.wind_kw else ""]
        if plant.wind_kw and not plant.turbine:
            names = [turbine.name for turbine in self.catalogue.all_turbines] or names
        priced = [self._price(replace(plant, turbine=name), load_kw, remote)[0] for name in names]
        return min(priced, key=lambda design: design.annual_cost)

    def broken_limits(self, plant: PlantDesign, peak_kw: float = 0.0) -> tuple[BrokenLimit, ...]:
        """The limits that a plant from `price` breaks. With `peak_kw`, its inverter is checked too."""
        return broken_limits(plant, peak_kw, self.catalogue, self.settings, self.hydro)

    def dispatch(self, design: PlantDesign, load_kw: Floats) -> pd.DataFrame:
        """The design's year at its mean age, hour by hour. `pv_kw`, `wind_kw` and `hydro_kw` are before
        spill."""
        made_kw, hours = self._run(design, load_kw)
        battery_kwh = design.battery_kwh * self.conditions.mean[2]
        floor = 1 - self.rules.depth_of_discharge
        charge = floor + hours.stored_kwh / battery_kwh if battery_kwh else 0.0
        columns = {
            "load_kw": load_kw,
            **{f"{component}_kw": kw for component, kw in made_kw.items()},
            "genset_kw": hours.genset_kw,
            "discharge_kw": hours.discharge_kw,
            "charge_kw": hours.charge_kw,
            "spill_kw": hours.spill_kw,
            "loss_kw": hours.loss_kw,
            "unserved_kw": hours.unserved_kw,
            "state_of_charge": charge,
            "fuel_l": hours.fuel_l,
        }
        return pd.DataFrame(columns, index=pd.RangeIndex(HOURS_PER_YEAR, name="hour"))

    def _sizes_for(self, task: Task) -> Callable[[float], PlantDesign]:
        if task.scheme and (task.net_kw + (task.reserve.kw if task.reserve else 0.0)).max() <= 0:
            alone = lay_out(task.hydro_units, 0.0, task.solar_scale, task.stream)
            return lambda wind_ms: self._appraise(replace(alone, wind_ms=wind_ms), task)
        if self.settings.generation.sizing == "autonomy":
            return partial(self._size_by_autonomy, task)
        kinds = itertools.product(self.catalogue.panels or [None], self.catalogue.batteries or [None])
        return partial(self._size_by_search, task, [Master(Pricer(task, *kind)) for kind in kinds])

    def _size_with_hydro(
        self, task: Task, stream: Stream, size_dry: Callable[[float], PlantDesign], wind_ms: float
    ) -> PlantDesign:
        """The best of no hydro and of several ratings, each with the best plant for the load that it
        leaves."""
        ratings_kw = self.hydro.ratings_kw(stream, float(task.load_kw.mean()), task.peak_kw)
        designs: list[PlantDesign] = []

        def cost_of(position: int, rival: float) -> float:
            scheme = self.hydro.scheme(stream, float(ratings_kw[position]))
            if scheme.annual_cost < rival:
                with suppress(UnreachableLimit):
                    designs.append(self._sizes_for(task.with_scheme(scheme))(wind_ms))
                    return designs[-1].variable_cost
            return np.inf

        try_ratings(len(ratings_kw), cost_of)
        try:
            designs.append(size_dry(wind_ms))
        except UnreachableLimit:
            if not designs:
                raise
        return min(designs, key=lambda design: design.annual_cost)

    def _size_by_search(self, task: Task, masters: list[Master], wind_ms: float) -> PlantDesign:
        winds = list(zip(self.catalogue.turbines, self.wind.on_sale(wind_ms), strict=False))
        candidates: list[tuple[float, Pricer, Floats]] = []
        pricers = []
        for master in masters:
            panel, battery, _ = master.solar.offers
            turbines = [Pricer(task, panel, battery, *wind) for wind in winds]
            pricers += [master.solar, *turbines]
            for found in master.designs(turbines):
                walkers = found.walkers
                candidates += zip(walkers.costs, itertools.repeat(found.pricer), walkers.points)
        ranked = [candidate[1:] for candidate in sorted(candidates, key=lambda candidate: candidate[0])]
        # The search's totals are approximate, so the limits are checked again on the exact year. Should
        # every candidate just miss one, the best is enlarged.
        enlarged = ((pricer, enlarge(pricer, point, by)) for pricer, point in ranked[:1] for by in _MARGINS)
        for pricer, point in itertools.chain(ranked, enlarged):
            design = self._appraise_point(pricer, point, wind_ms)
            if design.keeps_limits(self.settings):
                return design

        points = [(pricer, largest_point(pricer)) for pricer in pricers]
        largest = [
            self._appraise_point(pricer, np.append(point[:GENSET], genset_kw), wind_ms)
            for pricer, point in points
            for genset_kw in genset_sizes(task)
        ]
        raise UnreachableLimit(explain_limits(largest, self.settings))

    def _size_by_autonomy(self, task: Task, wind_ms: float) -> PlantDesign:
        """The heaviest month's load against each source's poorest month, enlarged if the hours demand it."""
        daily_kwh = float(daily_kwh_by_month(np.maximum(task.net_kw, 0)).max())
        outputs = [task.pv_per_kwp, *self.wind.on_sale(wind_ms)]
        pv, *wind = (float(daily_kwh_by_month(output).min()) for output in outputs)
        wind = wind or [0.0] * len(self.catalogue.turbines)
        tried = []
        for margin in _MARGINS:
            needs = (daily_kwh * margin, task.peak_kw)
            basket = choose_equipment(*needs, pv, wind, self.catalogue, self.settings, task.remote)
            if basket is None:
                break
            layout = lay_out(basket + task.hydro_units, wind_ms, task.solar_scale, task.stream)
            tried.append(self._appraise(layout, task))
            if tried[-1].keeps_limits(self.settings):
                return tried[-1]
        if tried:
            raise UnreachableLimit(explain_limits(tried, self.settings))
        raise UnreachableLimit(
            f"No plant meets the autonomy rule for {daily_kwh:,.1f} kWh a day in the poorest month. "
            f"{equipment_remedies(self.settings)}"
        )

    def _appraise_point(self, pricer: Pricer, point: Floats, wind_ms: float) -> PlantDesign:
        task, layout = pricer.task, pricer.layout(point, wind_ms)
        if task.whole:
            return self._appraise(layout, task)
        layout, year = self._try(layout, task.load_kw)
        return price_plant(layout, pricer.basket(point), task.demand_kwh, year, self.settings, task.remote)

    def _appraise(self, layout: PlantDesign, task: Task) -> PlantDesign:
        """Price a layout. Where the cheapest units are larger than it asked for, it grows to use them."""
        design, basket = self._price(layout, task.load_kw, task.remote)
        grown = lay_out(basket, layout.wind_ms, layout.solar_scale, layout.stream)
        if any(getattr(grown, size) > getattr(layout, size) for size in _SIZES):
            larger = self._appraise(grown, task)
            if larger.annual_cost <= design.annual_cost and not self.broken_limits(larger):
                return larger
        return design

    def _price(self, layout: PlantDesign, load_kw: Floats, remote: bool) -> tuple[PlantDesign, Basket]:
        renewables = {technology.component: technology.units(layout) for technology in self.technologies}
        layout, year = self._try(layout, load_kw)
        basket = buy(layout, renewables, year, self.catalogue, self.settings, remote)
        return price_plant(layout, basket, float(load_kw.sum()), year, self.settings, remote), basket

    def _try(self, layout: PlantDesign, load_kw: Floats) -> tuple[PlantDesign, Totals]:
        """The layout with its risks when most worn, and its year at its mean age."""
        conditions = self.conditions
        year = worn = self._run(layout, load_kw)[1].totals
        if conditions.ages:
            worn = self._run(layout, load_kw, conditions.worn)[1].totals
        lost_h = [
            chance * self._run(layout, load_kw, share)[1].short_hours(load_kw)
            for chance, share in conditions.outage_states
        ]
        return replace(layout, shortage_kwh=worn.shortage_kwh, lole_h=sum(lost_h) if lost_h else None), year

    def _run(
        self, design: PlantDesign, load_kw: Floats, working: Floats | None = None
    ) -> tuple[dict[str, Floats], Hours]:
        """What each technology could make, and the plant's flows. `working` is as in `Conditions`."""
        pv, _, battery, genset, _ = self.conditions.mean if working is None else working
        design = replace(design, pv_kwp=design.pv_kwp * pv) if pv < 1 else design
        made_kw, net_kw, direct_kw = {}, load_kw, np.zeros(HOURS_PER_YEAR)
        for technology in self.technologies:
            made_kw[technology.component] = kw = technology.output_kw(design)
            net_kw, direct_kw = (
                (net_kw, direct_kw + kw) if technology.needs_inverter else (net_kw - kw, direct_kw)
            )
        reserve = reserve_for(load_kw, self.settings.reserve)
        held = reserve.by_hour(made_kw["pv"], made_kw["wind"]) if reserve else None
        sizes = (design.battery_kwh * battery, design.genset_kw * genset, design.inverter_kw)
        return made_kw, run_hours(net_kw, direct_kw, *sizes, self.rules, reserve=held)


def _checked(load_kw: Floats) -> Floats:
    load_kw = np.asarray(load_kw, dtype=np.float64)
    if load_kw.shape != (HOURS_PER_YEAR,) or not (load_kw.min() >= 0 and 0 < load_kw.sum() < np.inf):
        raise InputError(
            f"A plant's load must be {HOURS_PER_YEAR} hourly values in kW, none negative and not all 0."
        )
    return load_kw
