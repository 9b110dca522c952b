"""The hourly year of sun and wind that plants are sized on."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from regionplan.arrays import HOURS_PER_YEAR, Floats
from regionplan.config.weather import Solar, Weather
from regionplan.errors import InputError
from regionplan.inputs.raster.raster import Raster
from regionplan.inputs.weather.year import Sunlight, WeatherYear
from regionplan.resources import pv, synthetic
from regionplan.resources.air import air_density, pressure_at_pa

_USUAL_KWH_PER_KWP = (700, 2400)
_RASTER_DISAGREEMENT = 0.15
_CLEARNESS_RANGE = (0.2, 0.78)
_COOLING_WIND_MS = 2.0  # where the file has none near the ground
_HOURLY = ("pv_per_kwp", "wind_shape", "air_density", "temperature_c", "ghi", "dni")
_CONSTANT = ("wind_mean_ms", "wind_height_m")


@dataclass(frozen=True, eq=False)
class Resources:
    """8,760 local hours at the centre of the region."""

    pv_per_kwp: Floats
    """kW from each kWp."""
    wind_shape: Floats = field(default_factory=lambda: np.zeros(HOURS_PER_YEAR))
    """Wind speed over its mean. Zeros where there is no wind to use."""
    air_density: Floats = field(default_factory=lambda: np.full(HOURS_PER_YEAR, 1.225))
    """kg/m3."""
    temperature_c: Floats = field(default_factory=lambda: np.full(HOURS_PER_YEAR, 15.0))
    wind_mean_ms: float | None = None
    """Mean of the weather file's wind, at `wind_height_m`."""
    wind_height_m: float | None = None
    ghi: Floats | None = None
    """Global horizontal irradiance, W/m2, where it is known."""
    dni: Floats | None = None
    """Direct normal irradiance, W/m2, where it is known."""
    warnings: tuple[str, ...] = ()
    """What was made up or assumed here. Those from reading the files are in `WeatherYear.warnings`."""
    other_years: tuple["Resources", ...] = field(default=(), kw_only=True)
    """For `futures`. Their `wind_shape` is over this year's mean. They are not saved with a plan."""

    @property
    def kwh_per_kwp(self) -> float:
        """The yearly yield."""
        return float(self.pv_per_kwp.sum())

    @property
    def peak_hour(self) -> int:
        """The local hour, 0 to 23, of highest mean PV output."""
        return int(self.pv_per_kwp.reshape(-1, 24).mean(axis=0).argmax())

    def to_frame(self) -> pd.DataFrame:
        """A row an hour, with a column for all that is known but the warnings."""
        columns = {name: getattr(self, name) for name in (*_HOURLY, *_CONSTANT)}
        return pd.DataFrame({name: values for name, values in columns.items() if values is not None})

    @classmethod
    def from_frame(cls, frame: pd.DataFrame) -> "Resources":
        """The inverse of `to_frame`."""
        hourly = {name: np.array(frame[name], dtype=float) for name in _HOURLY if name in frame}
        constant = {name: float(frame[name].iloc[0]) for name in _CONSTANT if name in frame}
        return cls(**hourly, **constant)  # type: ignore[arg-type]


def make_resources(  # noqa: PLR0913
    weather: WeatherYear | None,
    *,
    lon: float | None,
    lat: float | None,
    utc_offset_h: float | None,
    weather_settings: Weather,
    solar_settings: Solar,
    solar_raster: Raster | None = None,
    centre_xy: Floats | None = None,
    elevation_m: float | None = None,
    need_wind: bool = False,
) -> Resources:
    """Resources from the weather there is, with a synthetic year and a warning for whatever is missing.

    A place or an offset of None is taken from `weather`. Without hourly sun, `solar_raster` at `centre_xy`
    sets the synthetic year's total.
    """
    weather = weather or WeatherYear(sun=None)
    lon, lat = (weather.lon, weather.lat) if lon is None or lat is None else (lon, lat)
    warnings: list[str] = []
    if elevation_m is not None and not np.isfinite(elevation_m):
        elevation_m = None
    height_m = elevation_m if elevation_m is not None else weather.elevation_m or 0.0
    temperature_c = weather.temperature_c
    if temperature_c is None:
        temperature_c = synthetic.synthetic_temperature_c(lat or 0.0, height_m)

    daily = _daily_at_centre(solar_raster, centre_xy)
    mapped = None if solar_raster is None or daily is None else (solar_raster.kind, 365 * daily)
    if weather.sun is not None:
        sun = _file_sun(weather, weather.sun, temperature_c, solar_settings, warnings)
        _check_yield(sun, mapped, warnings)
    elif lon is None or lat is None:
        raise InputError(
            "The weather has no sun, and no place to make a year for. Give the site: --at LON,LAT."
        )
    else:
        offsets = (utc_offset_h, weather.utc_offset_h, round(lon / 15))
        place = Sunlight(lon=lon, lat=lat, clock_h=next(offset for offset in offsets if offset is not None))
        sun = _synthetic_sun(place, temperature_c, mapped, weather_settings, solar_settings, warnings)

    wind_shape, wind_mean_ms = _wind(weather, weather_settings, need_wind, warnings)
    has_own_pressure = elevation_m is None and weather.pressure_pa is not None
    pressure_pa = weather.pressure_pa if has_own_pressure else None
    if wind_shape.any() and pressure_pa is None and elevation_m is None and weather.elevation_m is None:
        warnings.append(
            "The site's height is unknown, so wind power is for sea level: about 10% too high for each "
            "1,000 m. Give an elevation raster, or weather with pressure."
        )
    others = []
    for other in weather.other_years:
        year = make_resources(
            other,
            lon=lon,
            lat=lat,
            utc_offset_h=utc_offset_h,
            elevation_m=elevation_m,
            weather_settings=weather_settings,
            solar_settings=solar_settings,
            need_wind=need_wind,
        )
        windier = year.wind_mean_ms / wind_mean_ms if year.wind_mean_ms and wind_mean_ms else 1.0
        pv_per_kwp = year.pv_per_kwp if other.sun else sun.pv_per_kwp
        others.append(replace(year, pv_per_kwp=pv_per_kwp, wind_shape=year.wind_shape * windier))
    return replace(
        sun,
        other_years=tuple(others),
        wind_shape=wind_shape,
        air_density=air_density(
            pressure_at_pa(height_m) if pressure_pa is None else pressure_pa, temperature_c
        ),
        temperature_c=temperature_c,
        wind_mean_ms=wind_mean_ms,
        wind_height_m=None if wind_mean_ms is None else weather.wind_height_m,
        warnings=tuple(warnings),
    )


def solar_scale(raster: Raster | None, xy: Floats, centre_xy: Floats) -> Floats:
    """Sunshine at each point over that at the centre of the region; 1 where it is unknown."""
    centre = _daily_at_centre(raster, centre_xy)
    if raster is None or centre is None:
        return np.ones(len(xy))
    values = raster.sample(xy)
    return np.where(values > 0, values / centre, 1.0)


def _daily_at_centre(raster: Raster | None, centre_xy: Floats | None) -> float | None:
    """The raster at the centre, or at the nearest cell with data: the centre may be in a lake."""
    if raster is not None and raster.at_centre is not None:
        return raster.at_centre if raster.at_centre > 0 else None
    if raster is None or not (known := raster.values.ravel() > 0).any():
        return None
    if centre_xy is None:
        return float(np.median(raster.values.ravel()[known]))
    return raster.nearest_positive(centre_xy)


def _file_sun(
    weather: WeatherYear, sun: Sunlight, temperature_c: Floats, solar: Solar, warnings: list[str]
) -> Resources:
    is_near_ground = weather.wind_ms is not None and (weather.wind_height_m or 10) <= 10
    wind_ms = weather.wind_ms if weather.wind_ms is not None and is_near_ground else _COOLING_WIND_MS
    ghi, dni = sun.ghi, sun.dni
    if sun.pv_per_kwp is not None:
        output = sun.pv_per_kwp
        if solar != Solar():
            warnings.append("The weather file gives PV output, so the settings under [solar] have no effect.")
    elif sun.poa is not None and (sun.ghi is None or sun.lon is None):
        output = pv.pv_output(sun.poa, temperature_c, wind_ms, solar)
        if solar.tilt_deg is not None or solar.azimuth_deg is not None:
            warnings.append(
                "The weather file gives light on its own array, so tilt and azimuth have no effect."
            )
    else:
        assert sun.lon is not None and sun.lat is not None
        position = pv.sun_position(sun.lon, sun.lat, sun.clock_h, sun.moment_h)
        ghi, dni, dhi = pv.split_light(sun, position)
        light = pv.light_on_array(ghi, dni, dhi, position, sun.lat, solar)
        output = pv.pv_output(light, temperature_c, wind_ms, solar)
    if sun.pv_per_kwp is None and weather.temperature_c is None:
        warnings.append("The weather has no temperature, so PV output uses a synthetic one for the latitude.")
    return Resources(
        _at_mid_hour(output, sun.moment_h),
        ghi=None if ghi is None else _at_mid_hour(ghi, sun.moment_h),
        dni=None if dni is None else _at_mid_hour(dni, sun.moment_h),
    )


def _at_mid_hour(values: Floats, moment_h: float) -> Floats:
    """Interpolate values that hold at another moment of each hour to its middle. The total is kept."""
    share = abs(moment_h - 0.5)
    return (1 - share) * values + share * np.roll(values, -1 if moment_h < 0.5 else 1)


def _total(sun: Resources, kind: str) -> float | None:
    """A year's total in the terms of a solar raster: kWh per kWp, or kWh per m2."""
    if kind == "pvout":
        return sun.kwh_per_kwp
    return None if sun.ghi is None else float(sun.ghi.sum()) / 1000


def _check_yield(sun: Resources, mapped: tuple[str, float] | None, warnings: list[str]) -> None:
    least, most = _USUAL_KWH_PER_KWP
    if not least <= sun.kwh_per_kwp <= most:
        warnings.append(
            f"The weather gives {sun.kwh_per_kwp:,.0f} kWh a year per kWp, outside the usual {least:,} to "
            f"{most:,}. Check its units, weather.pv_kwp and the settings under [solar]."
        )
    if mapped and (total := _total(sun, mapped[0])) and abs(total / mapped[1] - 1) > _RASTER_DISAGREEMENT:
        warnings.append(
            f"The weather file has {total / mapped[1]:.0%} of the sunshine that the solar raster gives at "
            "the centre of the region. The file sets the level; the raster only varies it by place."
        )


def _synthetic_sun(
    place: Sunlight,
    temperature_c: Floats,
    mapped: tuple[str, float] | None,
    settings: Weather,
    solar: Solar,
    warnings: list[str],
) -> Resources:
    assert place.lon is not None and place.lat is not None
    lat, position = place.lat, pv.sun_position(place.lon, place.lat, place.clock_h)

    def year(clearness: float) -> Resources:
        light = replace(place, ghi=synthetic.synthetic_ghi(position, clearness, settings.seed, lat))
        ghi, dni, dhi = pv.split_light(light, position)
        on_array = pv.light_on_array(ghi, dni, dhi, position, lat, solar)
        return Resources(pv.pv_output(on_array, temperature_c, _COOLING_WIND_MS, solar), ghi=ghi, dni=dni)

    clearness = settings.clearness or synthetic.typical_clearness(lat)
    sun = year(clearness)
    basis, remedy = f"for latitude {lat:.1f}", "hourly weather or a solar raster"
    if mapped and settings.clearness is None:
        kind, target = mapped
        for _ in range(3):  # Yield is nearly proportional to clearness.
            clearness = float(np.clip(clearness * target / (_total(sun, kind) or target), *_CLEARNESS_RANGE))
            sun = year(clearness)
        sun = replace(sun, pv_per_kwp=sun.pv_per_kwp * target / (_total(sun, kind) or target))
        basis, remedy = "scaled to the solar raster", "hourly weather"
    warnings.append(
        f"There is no hourly sun, so the weather is a synthetic year {basis} ({sun.kwh_per_kwp:,.0f} kWh per "
        f"kWp). It has no rainy season, so plants may be too small. Give {remedy}."
    )
    return sun


def _wind(
    weather: WeatherYear, settings: Weather, need_wind: bool, warnings: list[str]
) -> tuple[Floats, float | None]:
    if weather.wind_ms is not None and (mean_ms := float(weather.wind_ms.mean())) > 0:
        return weather.wind_ms / mean_ms, mean_ms
    if not need_wind:
        return np.zeros(HOURS_PER_YEAR), None
    warnings.append(
        f"There is no hourly wind, so it is a synthetic Weibull year (k = {settings.weibull_k:g}) scaled to "
        "the mean wind speed. It has no calm season, so wind may look better than it is. Give hourly wind."
    )
    return synthetic.synthetic_wind_shape(settings), None
