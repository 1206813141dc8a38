"""The plots that only a cislunar report has."""

import numpy as np

from flightground.formats.track import Floats, Track
from flightground.page.blocks import Plot
from flightground.page.plots import (
    COLOURS,
    finish,
    legend_above,
    new_figure,
    thinned,
    time_axis,
)


def relative_orbit(track: Track, axes_name: str) -> Plot:
    shown = thinned(len(track.times_s))
    figure, grid = new_figure(1, 3, 3.2)
    for axes, pair in zip(grid.flat, ([0, 1], [0, 2], [1, 2]), strict=True):
        if track.truth is not None:
            true_km = track.truth[track.rows_with_truth()[shown]]
            axes.plot(*true_km[:, pair].T, color=COLOURS[4], linewidth=3, label="truth")
        axes.plot(*track.states[shown][:, pair].T, color=COLOURS[0], linewidth=1, label="estimate")
        axes.plot(0.0, 0.0, "+", color=COLOURS[6], markersize=9, label="observer")
        axes.set(xlabel=f"{'xyz'[pair[0]]}, km", ylabel=f"{'xyz'[pair[1]]}, km")
    legend_above(figure)
    return finish(figure, f"The target's path about the observer, in {axes_name}.")


def mixand_weights(times_s: Floats, weights: Floats) -> Plot:
    shown = thinned(len(times_s))
    times, time_label = time_axis(times_s[shown])
    figure, grid = new_figure(1, 2, 2.6)
    shares, counts = grid.flat
    shares.stackplot(times, weights[shown].T, colors=COLOURS[:6], linewidth=0)
    shares.set(xlabel=time_label, ylabel="weight", ylim=(0.0, 1.0))
    counts.step(times, np.count_nonzero(weights[shown], axis=1), where="post", color=COLOURS[0])
    counts.set(xlabel=time_label, ylabel="mixands with weight", ylim=(0, weights.shape[1] + 1))
    counts.locator_params(axis="y", integer=True)
    return finish(
        figure, "Each mixand's weight, stacked. In a bank, the lowest started at the least range."
    )
