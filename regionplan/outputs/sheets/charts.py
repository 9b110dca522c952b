"""A sheet's charts as SVG paths, in tenths of a millimetre of paper."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from regionplan.arrays import Floats
from regionplan.model.system import SystemView
from regionplan.outputs import style
from regionplan.outputs.text import short_number

WIDTH, HEIGHT = 800, 230
"""Of the plot, without its axes."""
_WEEK_H = 168
_OF_DISPATCH = {"hydro": "hydro_kw", "pv": "pv_kw", "wind": "wind_kw", "genset": "genset_kw"}
_OF_DISPATCH |= {"battery": "discharge_kw", "unserved": "unserved_kw"}


class Series(NamedTuple):
    label: str
    colour: str
    path: str
    is_filled: bool


@dataclass(frozen=True)
class Chart:
    title: str
    series: list[Series]
    x_ticks: list[tuple[float, str]]
    y_ticks: list[tuple[float, str]]


_Named = Mapping[tuple[str, str], Floats]  # by label and colour


def load_charts(system: SystemView, dispatch: pd.DataFrame | None) -> list[Chart]:
    """The mean day by class; and for a plant, what supplies the mean day and its hardest week."""
    demand, hours = system.demand_by_class_kw, [(hour, f"{hour:02}:00") for hour in (0, 6, 12, 18, 24)]
    totals = demand.sum().sort_values(ascending=False)
    if len(totals) > len(style.PALETTE) - 2:
        rest = totals.index[len(style.PALETTE) - 3 :]
        demand = demand.drop(columns=rest).assign(**{"all others": demand[rest].sum(axis=1)})
        totals = demand.sum()
    by_class = {
        (name, colour): _mean_day(demand[name])
        for name, colour in zip(totals.index, style.PALETTE, strict=False)
    }
    charts = [_chart("Demand on the mean day, kW", by_class, {}, hours)]
    if dispatch is None:
        return charts
    labels = style.COMPONENT_LABELS | {"unserved": "Not met"}
    used = {
        (labels[name], style.SOURCE_COLOURS[name]): dispatch[column].to_numpy()
        for name, column in _OF_DISPATCH.items()
        if column in dispatch and dispatch[column].max() > 1e-6
    }
    load = {("Load with losses", style.INK): dispatch["load_kw"].to_numpy()}
    day = ({key: _mean_day(kw) for key, kw in part.items()} for part in (used, load))
    charts.append(_chart("Supply on the mean day, kW, before spill", next(day), next(day), hours))
    week = hardest_week(dispatch)
    rows = slice((week - 1) * _WEEK_H, week * _WEEK_H)
    seen = ({key: kw[rows] for key, kw in part.items()} for part in (used, load))
    days = [(24 * n + 12, f"day {n + 1}") for n in range(7)]
    return [*charts, _chart(f"Supply in the hardest week, number {week}, kW", next(seen), next(seen), days)]


def hardest_week(dispatch: pd.DataFrame) -> int:
    """From 1 to 52: that with most energy from the genset or not met or, if there is none, with most load."""

    def weekly(kw: pd.Series) -> Floats:
        return kw.to_numpy()[: 52 * _WEEK_H].reshape(52, _WEEK_H).sum(axis=1)

    short = weekly(dispatch["genset_kw"] + dispatch["unserved_kw"])
    return int((short if short.max() > 1e-6 else weekly(dispatch["load_kw"])).argmax()) + 1


def cash_chart(flows: Floats, currency: str) -> Chart:
    """`flows` starts with year 0."""
    step = max(1, round(len(flows) / 20) * 5)
    years = [(year + 0.5, f"year {year}") for year in range(0, len(flows), step)]
    yearly, summed = {("In the year", style.SKY): flows}, {("So far", style.INK): np.cumsum(flows)}
    return _chart(f"Project cash flow before financing, real {currency}", yearly, summed, years)


def _mean_day(kw: Floats | pd.Series) -> Floats:
    return np.asarray(kw, float).reshape(-1, 24).mean(axis=0)


def round_below(value: float) -> float:
    """The largest of 1, 2, 5, 10, 20... that is no more."""
    power = 10.0 ** math.floor(math.log10(value))
    return max(step * power for step in (0.5, 1, 2, 5) if step * power <= value)


def _ticks(least: float, most: float) -> Floats:
    step = round_below((most - least) / 2.2)
    return step * np.arange(math.floor(least / step), math.ceil(most / step) + 1, dtype=np.float64)


def _chart(title: str, stacked: _Named, lines: _Named, x_ticks: Iterable[tuple[float, str]]) -> Chart:
    """Each value holds for one step of x."""
    n = len(next(iter({**stacked, **lines}.values())))
    tops = np.cumsum([np.zeros(n), *stacked.values()], axis=0)
    every = np.vstack([tops, *lines.values()])
    ticks = _ticks(every.min(), max(every.max(), 1e-6))
    x = [f"{at:g}" for at in np.linspace(0, WIDTH, n + 1).round(1).tolist()]

    def y(values: Floats) -> Floats:
        return (HEIGHT * (ticks[-1] - values) / (ticks[-1] - ticks[0])).round(1)

    def steps(values: Floats) -> list[str]:
        heights = [f"{height:g}" for height in y(values).tolist()]
        return [f"{x[k + end]} {height}" for k, height in enumerate(heights) for end in (0, 1)]

    edges = [steps(top) for top in tops] if stacked else []
    series = [
        Series(*key, "M" + " ".join([*top, *bottom[::-1]]) + "z", True)
        for key, bottom, top in zip(stacked, edges, edges[1:], strict=False)
    ]
    series += [Series(*key, "M" + " ".join(steps(values)), False) for key, values in lines.items()]
    return Chart(
        title,
        series,
        [(round(WIDTH * at / n, 1), label) for at, label in x_ticks],
        [(at, short_number(tick)) for at, tick in zip(y(ticks).tolist(), ticks, strict=True)],
    )
