"""A country's consumers, made by workers a tile at a time and kept on disk."""

from regionplan.demand.shelved.shelving import Shelved, shelve_consumers
from regionplan.demand.shelved.tiles import TileFile, read_consumers, read_roofs

__all__ = ["Shelved", "TileFile", "read_consumers", "read_roofs", "shelve_consumers"]
