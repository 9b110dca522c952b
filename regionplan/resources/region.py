"""A region's year of sun and wind, the same for `check` as for a plan."""

import numpy as np

from regionplan.inputs.region import Region
from regionplan.resources.year import Resources, make_resources


def region_year(region: Region) -> Resources:
    settings = region.settings
    assert settings.site.utc_offset_h is not None  # filled in on reading
    height_m = np.nan
    if (terrain := region.elevation) is not None:
        height_m = terrain.sample(region.centre_xy)[0] if terrain.at_centre is None else terrain.at_centre
    return make_resources(
        region.weather,
        lon=region.lon,
        lat=region.lat,
        utc_offset_h=settings.site.utc_offset_h,
        weather_settings=settings.weather,
        solar_settings=settings.solar,
        solar_raster=region.solar,
        centre_xy=region.centre_xy,
        elevation_m=None if np.isnan(height_m) else float(height_m),
        need_wind=region.wind is not None and settings.wind.enabled,
    )
