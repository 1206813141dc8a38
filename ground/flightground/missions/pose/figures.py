"""The plots that only a pose report has."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from flightground.formats.track import Floats
from flightground.missions.pose.body import make_body
from flightground.missions.pose.recording import Images, Recording
from flightground.missions.pose.settings import Settings
from flightground.page.blocks import Plot
from flightground.page.plots import (
    COLOURS,
    finish,
    legend_above,
    new_figure,
    thinned,
    time_axis,
)
from flightpil.base.spool import by_blocks
from flightpil.records.navigator import Records
from flightsw.navigators.pose.records import Fate

_FRAMES_SHOWN = 8
_BORDER_PX = 25
_MARKS = {
    "used": ((Fate.USED,), "#2ee6a6", "o"),
    "outlier": ((Fate.DROPPED,), COLOURS[4], "s"),
    "not used": ((Fate.UNMATCHED, Fate.PAIRED), "#ff6b6b", "D"),
}


def counts_of(fate: Fate, frames: Records) -> NDArray[np.intp]:
    """Of the detections in each frame."""
    return by_blocks(lambda fates: (fates == fate).sum(axis=1), frames["fates"])


def _estimated_corners(settings: Settings, output: Records) -> Floats:
    from scipy.spatial.transform import Rotation  # SciPy is slow to import.

    arms_m = Rotation.from_quat(output["quaternion"]).apply(np.array(settings.corners_m))
    points_m = (output["position_m"] + arms_m) @ np.transpose(settings.camera_axes)
    return settings.camera.project(points_m)[:, :2]


def _draw_frame(axes: Any, settings: Settings, output: Records) -> None:
    corners_px = _estimated_corners(settings, output)
    for number, outline in enumerate(make_body(settings.corners_m).outlines):
        closed_px = corners_px[np.append(outline, outline[0])]
        label = None if number else "estimate"
        axes.plot(*closed_px.T, color=COLOURS[5], linewidth=0.5, label=label)
    count = output["detection_count"]
    found_px = output["detections"][:count, :2]
    for label, (fates, colour, marker) in _MARKS.items():
        chosen_px = found_px[np.isin(output["fates"][:count], fates)]
        axes.plot(*chosen_px.T, marker, color=colour, fillstyle="none", markersize=7, label=label)
    shown_px = np.clip(np.concatenate([corners_px, found_px]), 0, settings.image_px)
    column, row = (shown_px.min(axis=0) + shown_px.max(axis=0)) / 2
    reach = np.ptp(shown_px, axis=0).max() / 2 + _BORDER_PX
    axes.set(xlim=(column - reach, column + reach), ylim=(row + reach, row - reach))
    axes.set(aspect="equal", facecolor="black")
    axes.tick_params(labelsize=7)
    axes.grid(False)


def sample_frames(settings: Settings, recording: Recording, frames: Records) -> Plot:
    images = recording.frames if isinstance(recording.frames, Images) else None
    # A frame that was refused has no output.
    numbers = np.searchsorted(recording.times_s, frames["time_s"])
    lit = np.flatnonzero(images.taken[numbers] if images else frames["detection_count"])
    picks = np.unique(np.linspace(0, len(lit) - 1, _FRAMES_SHOWN).astype(int)) if len(lit) else lit
    figure, grid = new_figure(2, _FRAMES_SHOWN // 2, 5.4)
    for axes in grid.flat[len(picks) :]:
        axes.set_axis_off()
    for axes, index in zip(grid.flat, lit[picks].tolist(), strict=False):
        if images:
            # The root brings out the faces in shadow.
            pixels = images.load(int(numbers[index])).pixels
            axes.imshow(np.sqrt(pixels / 255), cmap="gray", vmin=0, vmax=1)
        _draw_frame(axes, settings, frames[index])
        axes.set_title(f"{frames[index]['time_s']:g} s", fontsize=9)
    legend_above(figure)
    return finish(
        figure,
        "Frames with their detections, in pixels. The estimate is drawn for a steady camera, so "
        "each frame's jitter sets it a little apart.",
    )


def detections_and_noise(frames: Records, learns_noise: bool) -> Plot:
    times, time_label = time_axis(frames["time_s"])
    figure, grid = new_figure(1, 1 + learns_noise, 2.6)
    groups = np.array_split(np.arange(len(times)), min(len(times), 100))
    counts = {"detected": frames["detection_count"], "used": counts_of(Fate.USED, frames)}
    for colour, (label, values) in zip(COLOURS, counts.items(), strict=False):
        means = [(times[group].mean(), values[group].mean()) for group in groups]
        grid[0, 0].plot(*np.transpose(means), color=colour, label=label)
    grid[0, 0].set(xlabel=time_label, ylabel="corners in a frame", ylim=(0, None))
    grid[0, 0].legend(frameon=False, ncols=2)
    caption = "Corners in a frame, as means over each hundredth of the run."
    if learns_noise:
        shown = thinned(len(times))
        grid[0, 1].plot(
            times[shown], np.sqrt(frames["noise_scale"][shown]), color=COLOURS[0], linewidth=1
        )
        grid[0, 1].set(xlabel=time_label, ylabel="noise over the stated sigmas", ylim=(0, None))
        caption += " Beside them, the noise that the filter has learnt."
    return finish(figure, caption)
