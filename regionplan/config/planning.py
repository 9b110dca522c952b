"""Which supplies a plan may use, how consumers are grouped, and how hard the search works."""

from typing import Annotated, Literal

from pydantic import Field

from regionplan.config.base import NonNegative, Positive, Section

Effort = Literal["quick", "standard", "thorough"]


class Supply(Section):
    """The options on offer."""

    modes: Annotated[tuple[Literal["standalone", "minigrid", "grid"], ...], Field(min_length=1)] = (
        "standalone",
        "minigrid",
        "grid",
    )
    """The modes a plan may use."""
    plant_sites: Annotated[tuple[Literal["demand", "local", "regional"], ...], Field(min_length=1)] = (
        "demand",
        "local",
        "regional",
    )
    """Where plants may stand: among the consumers, at a windy site within LV reach, or at one reached
    over MV. Name one to force it."""
    shared_plants: bool = True
    """Whether a plant in one zone may feed others over MV."""
    plot_m2_per_kwp: NonNegative = 11.5
    """Land for a plant's PV array. 0 gives plants no plots, as does `network.avoid_roofs = false`."""


class Decisions(Section):
    """Choices that bind the plan, besides those drawn in `inputs.decisions`."""

    grid: tuple[str, ...] = ()
    """Districts, by name or id in `inputs.districts`, whose settlements must be on the grid."""
    minigrid: tuple[str, ...] = ()
    """Those whose settlements must be on mini-grids."""
    standalone: tuple[str, ...] = ()
    """Those in which everyone gets a kit."""
    no_grid: tuple[str, ...] = ()
    """Those in which nobody gets the grid."""
    no_minigrid: tuple[str, ...] = ()
    """Those in which nobody gets a mini-grid."""
    no_standalone: tuple[str, ...] = ()
    """Those whose settlements must be on a network of either kind."""
    keep_systems: tuple[int, ...] = ()
    """The `system_id` of each system of `inputs.earlier_plan` that is to be built as it is drawn there."""
    outlying: Literal["kits", "connect"] = "kits"
    """Where an area must have a network: whether homes outside its settlements may get kits. A decision's
    own `outlying` comes first."""
    settlement_gap_m: Positive = 100.0
    """Consumers this near to each other belong together."""
    settlement_consumers: Annotated[int, Field(ge=1)] = 10
    """So many who belong together are a settlement. Smaller groups are outlying."""
    settlement_reach_m: Positive = 1000.0
    """How far from a point its settlement may begin, and how far it then stretches at most."""


class Clustering(Section):
    """How consumers are grouped into zones."""

    method: Literal["refined", "agglomerative", "kmeans"] = "refined"
    """`agglomerative` merges greedily; `kmeans` picks the number of clusters by cost; `refined` partitions
    the spanning tree exactly and then improves the zones on estimates of their LV."""
    rounds: Annotated[int, Field(ge=0, le=50)] = 3
    """Most passes of `refined` over the zones."""
    zone_kw: Positive = 50.0
    """Peak load of a typical zone. With `zone_spacing_m` it charges large clusters for the transformers and
    MV that they will need. A guide for clustering: it limits no zone and enters no reported cost."""
    zone_spacing_m: Positive = 1000.0
    """MV between typical neighbouring zones."""
    block_consumers: Annotated[int, Field(ge=50, le=10_000)] = 3000
    """Most consumers in one task. Zones are refined across the borders of the tasks."""


class Tiles(Section):
    """How `regionplan plan` works through a region that is too large to hold whole."""

    above_buildings: Annotated[int, Field(ge=0, le=10_000_000)] = 250_000
    """A region with more is planned a tile at a time, and gets a folder for each district."""
    buildings: Annotated[int, Field(ge=50, le=1_000_000)] = 60_000
    """Most buildings in a tile, and about the most in a folder unless one network needs more. Lower it to
    save memory."""


class Planning(Section):
    """How hard the search works."""

    effort: Effort = "standard"
    """`quick` is for a first look, and `thorough` takes tens of times as long for a slightly cheaper plan.
    Every effort keeps the same limits. Work is counted, not timed, so a plan is the same on any machine."""
