"""What `check` says of a region's water."""

from typing import Any

from regionplan.evaluate.hydro import assumption_warnings, site_facts
from regionplan.generation.sizing import Sizer
from regionplan.inputs.findings import Findings, counted
from regionplan.inputs.region import Region
from regionplan.planning.hydro.finding import hydro_streams
from regionplan.resources.year import Resources

_MOST_LISTED = 10
_SEASONS = {"assumed": "an assumed season", "gauge": "the gauge's seasons"}


def hydro_facts(region: Region, resources: Resources) -> tuple[list[dict[str, Any]], Findings]:
    """Each site on offer, with the columns of `hydro_sites` that need no plan."""
    findings, hydro = Findings(), Sizer(region.settings.plant_settings, resources).hydro
    sites = [
        site_facts(stream, hydro) for stream in hydro_streams(region, region.buildings.xy, hydro, findings)
    ]
    findings.warnings += assumption_warnings(sites, hydro)
    findings.notes += [
        f"Hydro site {site['name']}: {site['flow_m3s']:.3g} m3/s, at least {site['lowest_flow_m3s']:.3g} by "
        f"{_SEASONS.get(site['season'], 'its ' + site['season'] + ' flows')}; {site['head_m']:g} m of head "
        f"on {site['penstock_m']:,.0f} m of penstock; {site['firm_kw']:,.0f} kW all year."
        for site in sites[:_MOST_LISTED]
    ]
    return sites, findings


def hydro_text(sites: list[dict[str, Any]]) -> str:
    found = sum(site["origin"] == "found" for site in sites)
    firm_kw, potential_kw = (sum(site[key] for site in sites) for key in ("firm_kw", "potential_kw"))
    return (
        f"{counted(len(sites), 'site')}{f' ({found:,} found on rivers)' * bool(found)}: {potential_kw:,.0f} "
        f"kW at their mean flow, {firm_kw:,.0f} kW all year"
    )
