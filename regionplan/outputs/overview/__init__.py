"""The root folder of a plan that was made in parts, and reading it back."""

from regionplan.outputs.overview.digest import save_part
from regionplan.outputs.overview.parts import National, Part, folder_name, folder_names
from regionplan.outputs.overview.writing import write_overview

__all__ = ["National", "Part", "folder_name", "folder_names", "save_part", "write_overview"]
