"""The report's sections on estimated time and on frames, and their figures in the summary."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from flightground.page import plots
from flightground.page.blocks import Block, Mark, Plot, Section, Table, Text, facts_table
from flightground.trial import fit
from flightground.trial.results import TapeTrial, Trial
from flightpil.analysis.estimate import Estimate, Ranges, slowest
from flightpil.analysis.frame_load import FrameLoads, has_times
from flightpil.analysis.timing import format_range, format_seconds, kinds_of

_MOST_FRAMES_DRAWN = 2000
_METHOD = (
    "This is an estimate, from the instructions executed and the core's published timings. At the "
    "fast end the core never waits for a result. At the slow end each instruction waits for its "
    "operands, and mispredicted branches are paid for."
)


def _played_kinds(tape: TapeTrial) -> dict[str, NDArray[np.bool_]]:
    return kinds_of(tape.navigator, tape.tape, tape.target)


def _cycles_text(cycles: Ranges) -> str:
    least, most = slowest(cycles)
    return f"{least:,.0f} to {most:,.0f}"


def _basis(estimate: Estimate) -> str:
    calibration = estimate.calibration
    if calibration is None:
        return f"{estimate.core.memory} Slower memory can take a board beyond the slow end."
    return (
        f"The ends are scaled by {calibration.fast_factor:.3g} and {calibration.slow_factor:.3g}, "
        f"to hold {calibration.steps:,} steps that {calibration.board} timed at "
        f"{calibration.clock_mhz:g} MHz. It assumes that caches and memory serve this run as they "
        "served that one."
    )


def _estimate_section(tape: TapeTrial, estimate: Estimate) -> Section:
    rows = []
    for name, chosen in _played_kinds(tape).items():
        times_s = estimate.times_s[chosen]
        median, costliest = format_range(*np.median(times_s, axis=0)), slowest(times_s)
        cycles = _cycles_text(estimate.cycles[chosen])
        rows.append([name.replace("_", " "), median, format_range(*costliest), cycles])
    header = ["Operation", "Median, estimated", "Costliest, estimated", "Its cycles, estimated"]
    caption = f"Timings: {estimate.core.source}."
    caption += " The figures are of the steps sampled." if tape.is_sampled("target") else ""
    blocks: list[Block] = [Text(f"{_METHOD} {_basis(estimate)}"), Table(header, rows, caption)]
    return Section(f"Estimated time on a {estimate.processor}", blocks)


def _worst_frame_steps(tape: TapeTrial, frames: FrameLoads) -> list[dict[str, Any]]:
    """By kind of input, the costliest first."""
    assert tape.times_s is not None
    found: list[dict[str, Any]] = []
    for name, of_kind in _played_kinds(tape).items():
        chosen = of_kind & (frames.frame_of_step == frames.worst)
        if chosen.any():
            found.append(
                {
                    "operation": name,
                    "count": int(chosen.sum()),
                    "first_step": int(tape.target.steps[chosen][0]),
                    "time_s": tape.times_s[chosen].sum(axis=0).tolist(),
                }
            )
    return sorted(found, key=lambda each: -each["time_s"][1])


def _load_plot(tape: TapeTrial, frames: FrameLoads) -> Plot:
    # Thinning could drop a peak, so each point is the worst of its neighbours.
    groups = np.array_split(
        np.arange(len(frames.busy_s)), min(len(frames.busy_s), _MOST_FRAMES_DRAWN)
    )
    shown = [group[frames.busy_s[group, 1].argmax()] for group in groups]
    times, unit = plots.time_axis(plots.plottable(frames.starts_s[shown]))
    least, most = (100 * frames.busy_s[shown] / frames.frame_s).T
    figure, grid = plots.new_figure(1, 1, 2.8)
    axes = grid[0, 0]
    labels = ["slow end, estimated", "fast end, estimated"]
    labels = labels if tape.estimate else ["slowest pass", "fastest pass"]
    for loads, label, colour in zip((most, least), labels, (0, 5), strict=True):
        axes.plot(times, loads, ".", markersize=4, color=plots.COLOURS[colour], label=label)
    axes.axhline(100 * frames.share, color=plots.COLOURS[1], label="allowed")
    axes.set(xlabel=unit, ylabel="load, % of the frame", yscale="log")
    plots.legend_above(figure, markerscale=3)
    return plots.finish(figure, "The load in each frame in which a step ran.")


def _frames_section(tape: TapeTrial, frames: FrameLoads) -> Section:
    def time(least_s: float, most_s: float) -> str:
        if tape.estimate:
            return f"{format_range(least_s, most_s)}, estimated"
        return format_seconds(most_s)

    end = ", at the slow end" if tape.estimate else ""
    facts = {
        "Allowed in each frame": fit.allowance_text(frames),
        "Worst frame begins at": plots.time_text(float(frames.starts_s[frames.worst])),
        "It takes": time(*frames.busy_s[frames.worst]),
        f"Margin{end}": Mark(fit.margin_text(frames), frames.margin >= 0.0),
        f"Frames that overrun{end}": f"{frames.overruns[1]:,} of {len(frames.busy_s):,} with work",
    }
    rows = [
        [name.replace("_", " "), count, first_step, time(*time_s)]
        for name, count, first_step, time_s in map(dict.values, _worst_frame_steps(tape, frames))
    ]
    caption = "A step counts whole in the frame of its input's time, and no overrun is carried on."
    if not has_times(tape.tape):
        caption = "The inputs have no time_s, so each step is given a frame of its own."
    caption += " Only the steps sampled are counted." if tape.is_sampled("target") else ""
    contents = Table(["In the worst frame", "Steps", "First step", "Time"], rows, caption)
    blocks: list[Block] = [facts_table(facts), contents, _load_plot(tape, frames)]
    return Section(f"Frames of {format_seconds(frames.frame_s)}", blocks)


def timing_sections(trial: Trial, tape: TapeTrial) -> list[Block]:
    """Frames are shown for the busiest agent."""
    sections: list[Block] = []
    if tape.frames and tape is fit.worst_tape(trial):
        sections.append(_frames_section(tape, tape.frames))
    if tape.estimate:
        sections.append(_estimate_section(tape, tape.estimate))
    return sections


def _frames_summary(tape: TapeTrial, frames: FrameLoads) -> dict[str, Any]:
    return {
        "tape": tape.name,
        "estimated": tape.estimate is not None,
        "frame_s": frames.frame_s,
        "share": frames.share,
        "with_work": len(frames.busy_s),
        "overruns": frames.overruns,
        "margin": frames.margin,
        "worst_start_s": float(frames.starts_s[frames.worst]),
        "worst_time_s": frames.busy_s[frames.worst].tolist(),
        "worst_steps": _worst_frame_steps(tape, frames),
    }


def timing_summary(trial: Trial) -> dict[str, Any]:
    tape = fit.worst_tape(trial)
    summary: dict[str, Any] = {
        "fits": fit.fits(trial),
        "fit": fit.fit_sentence(trial),
        "frames": tape.frames and _frames_summary(tape, tape.frames),
        "cycles": None,
        "estimate": None,
    }
    if estimates := [each.estimate for each in trial.tapes if each.estimate]:
        costliest = max(estimates, key=lambda each: slowest(each.times_s)[1])
        summary["cycles"] = [int(each) for each in slowest(costliest.cycles)]
        summary["estimate"] = {
            "core": costliest.core.core,
            "source": costliest.core.source,
            "assumes": _basis(costliest),
            "clock_hz": costliest.clock_hz,
            "calibrated": costliest.calibration is not None,
            "time_s": slowest(costliest.times_s),
        }
    return summary
