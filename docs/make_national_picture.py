"""Draw the map of a plan in parts: `python docs/make_national_picture.py PLAN_FOLDER PICTURE.png`."""

import json
import sys
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

from regionplan.outputs import style
from regionplan.outputs.gis.map_frame import map_bounds

SIZE_IN, DPI = (10.5, 8.5), 130


def pixels(squares: gpd.GeoDataFrame) -> np.ndarray:
    """One for each square, in the colour of its main supply, and darker where it holds more consumers."""
    corners = shapely.bounds(squares.geometry.to_numpy())[:, :2]
    column, row = np.rint((corners - corners.min(axis=0)) / squares["side_m"].iloc[0]).astype(int).T
    crowd = np.log1p(squares["n_consumers"])
    image = np.zeros((row.max() + 1, column.max() + 1, 4))
    image[row, column, :3] = [to_rgb(style.MODE_COLOURS[mode]) for mode in squares["main_mode"]]
    image[row, column, 3] = np.minimum(1, 0.15 + 0.6 * crowd / crowd.quantile(0.97))
    return image


def draw(root: Path) -> Figure:
    summary = json.loads((root / "summary.json").read_bytes())
    squares, districts, grid, mv, sites = (
        gpd.read_file(root / "plan.gpkg", layer=name)
        for name in ("squares", "districts", "existing_grid", "mv_lines", "pipeline")
    )
    figure = Figure(SIZE_IN, DPI, layout="constrained")
    axes = figure.subplots()
    west, south, east, north = squares.total_bounds
    axes.imshow(pixels(squares), origin="lower", extent=(west, east, south, north))
    key = [
        Patch(color=colour, label=f"{style.MODE_LABELS[mode]}: {summary['consumers'][mode]:,}")
        for mode, colour in style.MODE_COLOURS.items()
        if summary["consumers"][mode]
    ]
    for label, shapes, colour, width in (
        ("District", districts.boundary, "#9A9485", 0.35),
        (style.GRID_LABELS["existing"], grid.geometry, style.EXISTING_GRID_COLOUR, 0.35),
        (f"New MV: {mv['mv_km'].sum():,.0f} km", mv.geometry, style.LEVEL_COLOURS["mv"], 0.25),
    ):
        if len(lines := shapely.get_parts(shapes.to_numpy())):
            paths = [shapely.get_coordinates(line) for line in lines]
            axes.add_collection(LineCollection(paths, colors=colour, linewidths=width))
            key.append(Line2D([], [], color=colour, linewidth=1, label=label))
    if len(sites):
        size = float(np.clip(5000 / len(sites), 0.6, 20))
        axes.scatter(sites.geometry.x, sites.geometry.y, size, style.MODE_COLOURS["minigrid"], lw=0, zorder=3)
        look = {"marker": "o", "markersize": 3, "linestyle": "", "color": style.MODE_COLOURS["minigrid"]}
        key.append(Line2D([], [], label=f"Mini-grid sites: {len(sites):,}", **look))
    west, south, east, north = map_bounds(
        squares, districts.query("n_consumers > 0").dropna(subset="geometry")
    )
    axes.set(xlim=(west, east), ylim=(south, north), aspect="equal")
    axes.set_axis_off()
    bar_m = 10.0 ** np.floor(np.log10((east - west) / 4))
    axes.add_artist(
        AnchoredSizeBar(axes.transData, bar_m, f"{bar_m / 1000:g} km", "lower right", frameon=False)
    )
    title = f"Consumers by supply.\nEach square of {squares['side_m'].iloc[0] / 1000:g} km shows that of most"
    figure.legend(handles=key, title=title, loc="outside right center", frameon=False, alignment="left")
    return figure


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    draw(Path(sys.argv[1])).savefig(sys.argv[2])
