"""A frame, with its stars named and their residuals."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flightground.formats.tables import Columns
from flightground.page.blocks import Plot
from flightground.page.plots import finish

_STAR, _STRANGER, _OTHER, _TARGET = "#56b4e9", "#e69f00", "#999999", "#ff6ec7"
_NAMED_STARS = 30
_SHOWN_WIDTH_PX = 1100
# The longest residual is drawn about so long, as a part of the width.
_ARROW_SHARE = 0.04


def _shown(pixels: NDArray[Any]) -> NDArray[Any]:
    """No wider than the page. Each block keeps its brightest pixel, so that no star is lost."""
    step = math.ceil(max(pixels.shape) / _SHOWN_WIDTH_PX)
    rows, columns = (side // step for side in pixels.shape)
    blocks = pixels[: rows * step, : columns * step].reshape(rows, step, columns, step)
    values = blocks.max(axis=(1, 3)).astype(float)
    low, middle, high = np.percentile(values, [1.0, 50.0, 99.9])
    span = max(high - low, 6 * (middle - low), 1e-30)
    return np.asarray(np.clip((values - low) / span, 0.0, 1.0) ** 0.8)


def _draw_residuals(axes: Any, dots: Columns, width_px: int) -> float:
    """Returns by how much they are lengthened."""
    across, down = dots["column_residual_px"], dots["row_residual_px"]
    longest_px = max(float(np.nanmax(np.hypot(across, down))), 1e-3)
    gain = float(f"{_ARROW_SHARE * width_px / longest_px:.0e}")
    axes.plot(
        [dots["column_px"], dots["column_px"] + gain * across],
        [dots["row_px"], dots["row_px"] + gain * down],
        color="#7CFC9A",
        linewidth=0.9,
    )
    return gain


def picture(
    pixels: NDArray[Any] | None, size_px: tuple[int, int], dots: Columns, target: int | None = None
) -> Plot:
    """`dots` are as `dot_columns` gives them, and `target` is a row of those."""
    from matplotlib.figure import Figure

    width, height = size_px
    figure = Figure(figsize=(10, 0.4 + min(10 * height / width, 9.0)), layout="constrained")
    axes = figure.add_subplot(facecolor="black", xticks=[], yticks=[], aspect="equal")
    extent = (-0.5, width - 0.5, height - 0.5, -0.5)
    if pixels is not None:
        axes.imshow(_shown(pixels), cmap="gray", vmin=0.0, vmax=1.0, extent=extent)
    is_star, is_stranger = dots["fate"] == "star", dots["fate"] == "stranger"
    for label, chosen, colour, marker, size in (
        ("star", is_star, _STAR, "o", 110),
        ("not in the catalogue", is_stranger, _STRANGER, "s", 45),
        ("not named", ~is_star & ~is_stranger, _OTHER, "D", 45),
        ("target", np.arange(len(is_star)) == target, _TARGET, "o", 380),
    ):
        if chosen.any():
            places = dots["column_px"][chosen], dots["row_px"][chosen]
            style: dict[str, Any] = {"facecolors": "none", "edgecolors": colour, "linewidths": 0.9}
            axes.scatter(*places, s=size, marker=marker, label=label, **style)
    for row in np.flatnonzero(is_star)[:_NAMED_STARS]:
        place = dots["column_px"][row], dots["row_px"][row]
        side = -1 if place[0] > 0.85 * width else 1
        axes.annotate(
            dots["star"][row][:30],
            place,
            (8 * side, -9 if place[1] < 0.05 * height else 4),
            textcoords="offset points",
            horizontalalignment="left" if side > 0 else "right",
            color="#cfe9fb",
            fontsize=7.5,
            parse_math=False,
        )
    caption = "The dots that were found."
    if is_star.any():
        gain = _draw_residuals(axes, dots, width)
        caption = f"The brightest stars are named. Each line is a residual, {gain:g} times as long."
    axes.set(xlim=extent[:2], ylim=extent[2:])
    if len(is_star):
        figure.legend(loc="outside upper right", ncols=4, frameon=False)
    return finish(figure, caption)
