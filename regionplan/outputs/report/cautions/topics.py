"""What each kind of warning means to someone who will not change a setting."""

from dataclasses import dataclass

from regionplan.outputs.report.cautions import stakes
from regionplan.outputs.report.cautions.stakes import Stake, of_consumers, of_modes, of_systems


@dataclass(frozen=True)
class Topic:
    """A warning belongs to the first topic that has one of its phrases. A test finds each in our source."""

    title: str
    meaning: str
    phrases: tuple[str, ...]
    stake: Stake = stakes.unknown
    is_minor: bool = False
    """Whether it ranks last if its stake is not known."""


DEFAULT_DEMAND = Topic(
    "Demand is assumed, not surveyed",
    "Customers are taken to use a standard amount of electricity. If they use less, kits and mini-grids do "
    "better than shown and the networks are too large; if more, the opposite. Survey demand before "
    "committing money.",
    ("Default demand is used", "If a column gives each building's energy"),
    of_consumers(stakes.has_default_demand),
)
NOBODY_HAS_POWER = Topic(
    "Nobody was marked as having power already",
    "Every building counts as a new connection, even the {count} consumers within {reach} m of what is "
    "built. If some have power, the plan pays to connect them again. Ask the utility for its customers or "
    "transformers.",
    ("Name a column that gives the chance of having power already",),
)
BUILDINGS_LEFT_OUT = Topic(
    "{dropped} of {read} buildings are not counted as customers",
    "They are {reasons}. Any that is a real customer is missing from the plan.",
    (" buildings read, ",),
)
GENERIC_PRICES = Topic(
    "Prices are generic, not local quotations",
    "The prices of {components} are mostly the program's own general figures. Local prices, transport and "
    "taxes can change both the totals and the choice of supply.",
    (),
)
NO_GRID = Topic(
    "The plan knows of no existing grid",
    "So nobody is offered it. If a line runs near the region, extending it may be cheaper than what is "
    "shown.",
    ("The plan has no grid: give the lines",),
)
NOT_USED = Topic(
    "Some of what was given was not used",
    "If it was meant to shape the plan, the plan does not yet reflect it.",
    (
        "no effect",
        " not used",
        "shaped no line",
        "name a site",
        "no site is named after one",
        "these fit no",
        "fit no building's use",
    ),
)

# Of two that bear on the same money, the earlier ranks higher.
TOPICS = (
    Topic(
        "The money figures may be in the wrong currency",
        "Prices and the currency's name do not agree, so no total can be trusted until that is put right.",
        (
            "mixes two currencies",
            "Prices that are set are not converted",
            "but money is labelled",
            " to the US dollar. If it is dollars",
        ),
        stakes.everything,
    ),
    Topic(
        "The buildings are in the wrong place",
        "They were read as lying in the sea, so the sun, the clock and every distance to the grid are wrong.",
        ("The buildings are in the open sea",),
        stakes.everything,
    ),
    Topic(
        "A figure may be in the wrong unit",
        "It is far from the usual range, and was used as given. Have it checked before quoting any total.",
        ("is used as it is. If it is", "is used as US dollars", "They are planned as given"),
        stakes.everything,
    ),
    DEFAULT_DEMAND,
    Topic(
        "Customers are estimated from counts, not from mapped buildings",
        "Their number and places are estimates. The lines to them give a cost, and cannot be built as drawn.",
        (
            "Consumers marked as placed",
            "a household is assumed to be",
            "counts buildings, not households",
            "the villages within them are made up",
            "no area is given for",
            "is taken to count people",
            "as a city would",
            "was resampled, going by its name",
        ),
        of_consumers(lambda plan: plan.consumers["placed"]),
    ),
    GENERIC_PRICES,
    NO_GRID,
    NOBODY_HAS_POWER,
    Topic(
        "Who has power already is partly a guess",
        "The plan may pay for some who are connected, and miss some who are not. Check against the "
        "utility's list.",
        (
            "On an estimate alone",
            "gives no rate for",
            "More consumers are known to have power",
            "with no building marked as having power",
        ),
        of_consumers(stakes.is_near_grid),
    ),
    Topic(
        "Some lines taken for the grid may not be there to use",
        "They may be only planned, guessed, or of too high a voltage. Have the utility confirm them.",
        (
            "will be tapped",
            "used as if built",
            "used as built",
            "will count as committed",
            "grid is known only by",
        ),
        of_modes("grid"),
    ),
    Topic(
        "Nobody has checked that the existing grid can carry the new load",
        "If it cannot, it must be strengthened first, and that is not in these costs. Ask the utility for "
        "its substations' ratings and present loads.",
        (
            "that the existing grid can carry the new load",
            "With no present load known",
            "any load is taken to fit",
            "are not checked without inputs.substations",
            "With no conductor given",
        ),
        of_modes("grid"),
    ),
    Topic(
        "The grid may cost more than is shown",
        "Losses on the existing lines, or a change of voltage, are not fully priced.",
        ("At the peak, existing MV loses", "No transformer between them is priced"),
        of_modes("grid"),
    ),
    Topic(
        "Grid customers get a less reliable supply than the others",
        "The grid's outages leave more demand unmet than mini-grids and kits are allowed to.",
        ("So the modes do not give the same service",),
        of_modes("grid"),
    ),
    Topic(
        "The sunshine is made up or doubtful",
        "Solar panels and batteries are sized on it, and may be too small for a real rainy season.",
        (
            "so the weather is a synthetic year",
            "Check its units, weather.pv_kwp",
            "of the sunshine that the solar raster gives",
            "out of step with the sun",
        ),
        of_modes("minigrid", "standalone"),
    ),
    Topic(
        "The rivers have not been measured",
        "Its dry season and its fall set the size of the turbine and of its backup. Gauge and survey each "
        "site first.",
        (
            "Hydro: the dry season",
            "Hydro: the head",
            "is not the mean of the flows given",
            "would hold over 10 MW",
        ),
        of_systems(lambda plan: plan.systems["hydro_kw"] > 0),
    ),
    Topic(
        "No hydro is built at some or all of the places offered",
        "They were too small, too far or too dear, or could not be assessed.",
        ("Hydro: ",),
        is_minor=True,
    ),
    Topic(
        "The plan is over its budget",
        "It was edited or repriced, and now costs more than the money that was set aside.",
        (" over budget.total",),
        stakes.everything,
    ),
    Topic(
        "The money does not reach all that was asked of it",
        "A target, a district's floor or a class with priority is not met. The section on the budget or "
        "the stages shows which.",
        ("short of its target of", "access is under its floor", "consumers of priority ", "pays for nobody"),
        stakes.everything,
    ),
    Topic(
        "A decision to connect a place leaves most of its homes with kits",
        "They lie outside its settlements, and it did not ask for those to be connected.",
        ("Most consumers are outlying",),
    ),
    Topic(
        "The wind is made up or assumed",
        "Turbines may yield less than is shown. Measure the wind on site before buying any.",
        ("synthetic Weibull year", "wind power is for sea level", "the height of its wind"),
        of_systems(lambda plan: plan.systems["wind_kw"] > 0),
    ),
    Topic(
        "What is built already is partly assumed",
        "Its size, load or wiring is not known, so it may have less room for new customers than the plan "
        "uses.",
        (
            "No present load is known at",
            "With no rating given",
            "With no size given",
            "The battery or inverter of",
            "Existing LV of unknown conductor",
            "Existing LV conductors are taken",
            "Give inputs.lv_lines to replace that guess",
        ),
        of_systems(lambda plan: plan.systems["work"] == "densification"),
    ),
    Topic(
        "The grid's reliability is assumed",
        "With other hours of outage, some villages would get another kind of supply. Ask the utility for "
        "its figure.",
        (" outage hours a year are a default",),
        stakes.of_consumers_named,
    ),
    Topic(
        "Parts of the existing network are overloaded already",
        "Mending them is not in these costs, unless the plan adds load there.",
        ("Without the plan, in the design year", "Before the plan adds any load"),
    ),
    Topic(
        "The buildings and the census do not agree everywhere",
        "In the districts named, the number of homes may be well off.",
        (
            "cannot be matched",
            "the buildings cover only part of",
            "of the census, so nobody is planned for",
            "the census has no figure for",
            "matching the census changes",
            "fewer roofs than households",
            "is taken as today's count",
        ),
    ),
    Topic(
        "Some buildings may be counted twice, or as the wrong kind of customer",
        "That changes their demand, and the supply that they are given.",
        ("these count twice", "by roof area alone", "nothing tells the", "yet each counts as one building"),
    ),
    Topic(
        "Some listed facilities are left out, or were graded twice",
        "Check that every school and clinic that should have power is in the table of facilities.",
        (
            "facilities are outside the region",
            "Facilities listed under two grades",
            "cannot be planned for: row",
        ),
        is_minor=True,
    ),
    Topic(
        "Some plants have no land yet",
        "No free plot was found for their panels. It must be found on site, and may need a longer line.",
        ("No room was found for the plot", "the array has outgrown it", "so its plot is left out"),
        of_systems(stakes.lacks_plot),
    ),
    BUILDINGS_LEFT_OUT,
    Topic(
        "Some lines pass over or near roofs",
        "They are marked on the map at street scale. Each needs taller poles or another route.",
        ("Lines pass over roofs", "MV passes too near roofs"),
        stakes.of_lines_over_roofs,
    ),
    Topic(
        "Some transformers or plants are awkwardly sited",
        "They stand near a roof or far from a road. A surveyor should look at each.",
        (" transformers and plants stand ",),
        is_minor=True,
    ),
    Topic(
        "A somewhat better plan may exist",
        "The search stopped before it could rule one out. This one keeps every limit.",
        (
            "ran out of time",
            "The budget's model",
            "its bound puts it only within",
            "bound and gap are sums over the parts",
            "reached network.milp_time_limit_s",
        ),
        is_minor=True,
    ),
    Topic(
        "The finance and the tender do not follow the stages",
        "Returns, subsidies and bills are for the last stage's design, as if it were built at once.",
        ("The financial model takes the last stage", "The pipeline and the bills are of the last"),
    ),
    NOT_USED,
    Topic(
        "Some files had to be interpreted",
        "A unit, a name or a format was not stated, and the usual one was taken.",
        (
            "does not give the size of its array",
            "no column is plainly the name",
            "is not UTF-8",
            "declares no CRS",
            "has no unit, and is",
            "does not state its whole unit",
            "where its own name is taken",
            "The weather has no temperature",
            "was taken as PV output",
            "as no part of the table",
        ),
        is_minor=True,
    ),
)
