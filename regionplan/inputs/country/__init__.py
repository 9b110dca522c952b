"""Any number of buildings, read by workers onto disk, so that no process holds more than a piece."""

from regionplan.inputs.country.country import Country
from regionplan.inputs.country.lattice import CELL_M, cell_index, cell_keys, cell_xy
from regionplan.inputs.country.reading import read_country
from regionplan.inputs.country.size import count_roughly, load_up_to
from regionplan.inputs.region import region_settings

__all__ = [
    "CELL_M",
    "Country",
    "cell_index",
    "cell_keys",
    "cell_xy",
    "count_roughly",
    "load_up_to",
    "read_country",
    "region_settings",
]
