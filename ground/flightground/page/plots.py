"""Plots that reports share. Matplotlib is imported only when one is drawn."""

import base64
import io
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from flightground.base.units import DAY_S, Floats
from flightground.page.blocks import Plot

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Okabe and Ito's colours, which stay apart for colour-blind readers.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#999999")
ENVELOPE = "#c9dcec"
# A panel is about 400 pixels wide.
_MAX_POINTS = 4000
# Matplotlib overflows on an axis that reaches further, and a diverged run's may.
_LARGEST = 1e100


def new_figure(rows: int, columns: int, height: float, **options: Any) -> tuple["Figure", Any]:
    """A figure as wide as the page, and its grid of axes. `height` is in inches."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, height), layout="constrained")
    grid = figure.subplots(rows, columns, squeeze=False, **options)
    for axes in grid.flat:
        axes.grid(color="#e4e8ee")
        axes.set_axisbelow(True)
        axes.spines[["top", "right"]].set_visible(False)
    return figure, grid


def legend_above(figure: "Figure", **options: Any) -> None:
    """In one row, for what the first panel shows."""
    handles = figure.axes[0].get_legend_handles_labels()
    if handles[0]:
        figure.legend(*handles, loc="outside upper right", ncols=8, frameon=False, **options)


def finish(figure: "Figure", caption: str) -> Plot:
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=130)
    return Plot(base64.b64encode(picture.getvalue()).decode(), caption)


def time_unit(span_s: float) -> tuple[float, str]:
    """One that suits the span: its length in seconds, and its name."""
    for name, unit_s in (("days", DAY_S), ("hours", 3600.0), ("minutes", 60.0)):
        if span_s > 3 * unit_s:
            return unit_s, name
    return 1.0, "seconds"


def time_axis(times_s: Floats) -> tuple[Floats, str]:
    """The times in a unit that suits their span, and its label."""
    unit_s, name = time_unit(times_s[np.isfinite(times_s)].max(initial=0.0))
    return times_s / unit_s, name


def time_text(time_s: float) -> str:
    """In seconds, as the files have it, and in a plot's unit."""
    unit_s, name = time_unit(time_s)
    return f"{time_s:.10g} s" + (f" ({time_s / unit_s:.4g} {name})" if unit_s > 1.0 else "")


def panels(count: int, height: float = 2.4, **options: Any) -> tuple["Figure", list[Any]]:
    """So many axes, three to a row, or four as a square."""
    columns = 2 if count == 4 else min(count, 3)
    rows = -(-count // columns)
    figure, grid = new_figure(rows, columns, height * rows + 0.3, **options)
    for spare in grid.flat[count:]:
        spare.set_axis_off()
    return figure, list(grid.flat[:count])


def plottable(values: Floats) -> Floats:
    return np.where(np.abs(values) < _LARGEST, values, np.nan)


def thinned(count: int) -> slice:
    """No more points than a plot can show."""
    return slice(None, None, count // _MAX_POINTS + 1)


def step_costs(
    steps: NDArray[np.intp], costs: Floats, kinds: Mapping[str, NDArray[np.bool_]], label: str
) -> Plot:
    """`kinds` marks the steps of each operation."""
    figure, grid = new_figure(1, 1, 2.8)
    axes = grid[0, 0]
    for number, (name, chosen) in enumerate(kinds.items()):
        shown = thinned(int(chosen.sum()))
        colour = COLOURS[number % len(COLOURS)]
        axes.plot(
            steps[chosen][shown],
            costs[chosen][shown],
            ".",
            markersize=4,
            color=colour,
            label=name.replace("_", " "),
        )
    axes.set(xlabel="step", ylabel=label, yscale="log" if costs.min() > 0 else "linear")
    figure.legend(loc="outside upper right", ncols=6, frameon=False, markerscale=3)
    return finish(figure, "The cost of each step on the target.")


def distributions(samples: Mapping[str, Floats], caption: str) -> Plot:
    """A histogram for each label."""
    figure, grid = panels(len(samples))
    for axes, (label, values) in zip(grid, samples.items(), strict=True):
        axes.hist(
            values[np.isfinite(plottable(values))], bins=20, color=COLOURS[0], edgecolor="white"
        )
        axes.set(xlabel=label, ylabel="runs")
        axes.locator_params(axis="x", nbins=4)
    return finish(figure, caption)
