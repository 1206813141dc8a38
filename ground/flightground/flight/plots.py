"""The plots of any navigator's run."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from flightground.base.units import Floats, joined, label_text
from flightground.flight.diagnosis import surprises
from flightground.flight.estimates import Path, nees
from flightground.flight.residuals import Residuals
from flightground.flight.states import Estimate
from flightground.formats.track import Track
from flightground.page.blocks import Plot
from flightground.page.plots import (
    COLOURS,
    ENVELOPE,
    finish,
    legend_above,
    panels,
    plottable,
    thinned,
    time_axis,
    time_unit,
)

_CONSISTENCY_POINTS = 200


def _largest(values: Floats) -> float:
    return float(np.nan_to_num(np.abs(values)).max(initial=0.0))


def _line(axes: Any, times: Floats, values: Floats, **style: Any) -> None:
    """Through the values that are known. One alone is a dot."""
    known = np.isfinite(values := plottable(values))
    axes.plot(times[known], values[known], marker="o" if known.sum() == 1 else None, **style)


def _log_scale(axes: Any) -> None:
    if any((line.get_ydata() > 0.0).any() for line in axes.lines if len(line.get_ydata()) > 2):
        axes.set_yscale("log")


def error_sizes(estimate: Estimate, paths: Mapping[int, Path]) -> Plot:
    """A panel for each state, on a scale that shows the whole run."""
    figure, grid = panels(len(estimate.states), 2.6)
    unit_s, time_label = time_unit(max(_largest(each.track.times_s) for each in paths.values()))
    for axes, state in zip(grid, estimate.states, strict=True):
        for number, (agent, path) in enumerate(paths.items()):
            shown = thinned(len(path.rows))
            times, colour = path.track.times_s[shown] / unit_s, COLOURS[number % len(COLOURS)]
            names = ("error", "3 sigma") if len(paths) == 1 else (None, f"agent {agent}")
            if path.track.errors is not None:
                errors = path.error_sizes(state, shown)
                _line(axes, times, errors, color=colour, linewidth=0.8, label=names[0])
            colour = COLOURS[1] if len(paths) == 1 else colour
            bounds = 3 * path.sigma_sizes(state, shown)
            _line(axes, times, bounds, color=colour, linestyle="--", label=names[1])
        axes.set(xlabel=time_label, ylabel=label_text(joined(state.name, state.figure_unit)))
        _log_scale(axes)
    if len(paths) <= len(COLOURS):
        legend_above(figure)
    caption = (
        "The size of each state's error, where there is a truth, and dashed, three times the root "
        "sum square of its sigmas."
    )
    return finish(
        figure, caption + (" Agents that agree hide each other." if paths.keys() - {1} else "")
    )


def errors_in_envelope(track: Track) -> Plot:
    """A panel for each label."""
    shown = thinned(len(track.times_s))
    times, time_label = time_axis(track.times_s[shown])
    figure, grid = panels(len(track.labels))
    # The start is far wider than the rest, so the later part sets the scale.
    later, bounds = slice(len(times) // 4, None), plottable(3 * track.sigmas[shown])
    for index, (label, axes) in enumerate(zip(track.labels, grid, strict=True)):
        bound = bounds[:, index]
        axes.fill_between(times, -bound, bound, color=ENVELOPE, label="3 sigma")
        reach = 1.5 * _largest(bound[later])
        if track.errors is not None:
            errors = plottable(track.errors[shown, index])
            _line(axes, times, errors, color=COLOURS[0], linewidth=1, label="error")
            reach = max(reach, 1.1 * _largest(errors[later]))
        if reach > 0.0:
            axes.set_ylim(-reach, reach)
        axes.set(xlabel=time_label, ylabel=label_text(label))
    legend_above(figure)
    subject = "Error and the" if track.errors is not None else "With no truth to compare, the"
    return finish(
        figure, f"{subject} filter's own 3-sigma bound. The wide start may run off the scale."
    )


def _mark_onset(axes: Any, began_s: float | None, unit_s: float) -> None:
    if began_s is not None:
        axes.axvline(began_s / unit_s, color=COLOURS[6], linestyle=":", label="it began")


def residuals(sensor: Residuals, began_s: float | None = None) -> Plot:
    """A panel for each label, with a colour for each group."""
    compared = np.flatnonzero(sensor.compared)
    steps, slots = np.divmod(compared[thinned(len(compared))], sensor.compared.shape[1])
    places = np.arange(len(steps))
    residuals, sigmas = sensor.values[steps][places, slots], sensor.sigmas[steps][places, slots]
    unit_s, time_label = time_unit(_largest(sensor.times_s))
    times, used = sensor.times_s[steps] / unit_s, sensor.used[steps, slots]
    groups = {"used": used}
    if sensor.groups is not None and len(names := np.unique(sensor.groups[steps])) < len(COLOURS):
        groups = {name: used & (sensor.groups[steps] == name) for name in names.tolist()}
    figure, grid = panels(len(sensor.labels), 2.6)
    for index, axes in enumerate(grid):
        values = plottable(residuals[:, index])
        for (name, chosen), colour in zip(groups.items(), COLOURS, strict=False):
            axes.plot(times[chosen], values[chosen], ".", markersize=3, color=colour, label=name)
        if not used.all():
            axes.plot(times[~used], values[~used], "x", ms=3, color=COLOURS[7], label="not used")
        if (known := ~np.isnan(values)).any():
            bound = _largest(plottable(3 * np.median(sigmas[known, index])))
            axes.axhspan(-bound, bound, color=ENVELOPE, zorder=0)
            reach = max(2 * bound, 1.2 * float(np.quantile(np.abs(values[known]), 0.95)))
            axes.set_ylim(-reach or None, reach or None)
        _mark_onset(axes, began_s, unit_s)
        axes.set(xlabel=time_label, ylabel=label_text(sensor.labels[index]))
    legend_above(figure, markerscale=3)
    return finish(
        figure, "Residuals, with the median 3-sigma bound. The largest may run off the scale."
    )


def consistency(
    track: Track | None, sensors: list[Residuals], began_s: float | None
) -> Plot | None:
    """NEES and NIS over time. None if there is neither."""
    series: dict[str, tuple[Floats, Floats]] = {}
    if track is not None and track.errors is not None and len(known := track.rows_with_truth()):
        rows = known[np.unique(np.linspace(0, len(known) - 1, _CONSISTENCY_POINTS).astype(int))]
        honesty = np.array(list(map(nees, track.errors[rows], track.covariances[rows])))
        series["NEES per dimension"] = track.times_s[rows], honesty
    for sensor in sensors:
        values = surprises(sensor)
        if len(steps := np.flatnonzero(~np.isnan(values))) and not np.isnan(sensor.nis).all():
            parts = np.array_split(steps, min(len(steps), _CONSISTENCY_POINTS))
            means = np.array([(sensor.times_s[part].mean(), values[part].mean()) for part in parts])
            series[f"{sensor.name} NIS per value"] = means[:, 0], means[:, 1]
    if not series:
        return None
    figure, grid = panels(len(series), 2.6)
    unit_s, time_label = time_unit(max(_largest(times_s) for times_s, _ in series.values()))
    for axes, (label, (times_s, values)) in zip(grid, series.items(), strict=True):
        _line(axes, times_s / unit_s, values, color=COLOURS[0], linewidth=1)
        _log_scale(axes)
        axes.axhline(1.0, color=COLOURS[2], linewidth=1, label="honest, on average")
        _mark_onset(axes, began_s, unit_s)
        axes.set(xlabel=time_label, ylabel=label)
    legend_above(figure)
    return finish(
        figure,
        "How the errors and residuals compare with the filter's covariance. NIS is averaged over "
        "short stretches. It includes what was gated, and each value counts for at most 10.",
    )
