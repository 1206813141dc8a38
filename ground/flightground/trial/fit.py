"""The answer to "does it fit": whether the worst frame's work is done within its share."""

from flightground.page.plots import time_text
from flightground.trial.results import TapeTrial, Trial
from flightpil.analysis.estimate import slowest
from flightpil.analysis.frame_load import FrameLoads, has_times
from flightpil.analysis.timing import format_range, format_seconds


def worst_tape(trial: Trial) -> TapeTrial:
    """Each agent has a processor of its own, so the answer is that of the busiest."""
    return min(trial.tapes, key=lambda tape: tape.frames.margin if tape.frames else 1.0)


def fits(trial: Trial) -> bool | None:
    """None where it is not known, or where an estimate's range leaves it open."""
    tape = worst_tape(trial)
    return _fits(tape, tape.frames) if tape.frames else None


def fit_sentence(trial: Trial) -> str:
    """One sentence. Without `--frame`, the frame is the time between measurements."""
    tape = worst_tape(trial)
    if tape.frames is None:
        return _without_frames(tape)
    verb = {True: "Fits", False: "Does not fit", None: "May not fit"}[_fits(tape, tape.frames)]
    basis = ", by estimate" if tape.estimate else ""
    basis += " in the steps sampled" if tape.is_sampled("target") else ""
    agent = f" on {tape.name}" if len(trial.tapes) > 1 else ""
    return f"{verb}{basis}{agent}: {worst_frame_text(tape, tape.frames)}"


def _fits(tape: TapeTrial, frames: FrameLoads) -> bool | None:
    surely, perhaps = frames.overruns
    if tape.estimate and perhaps and not surely:
        return None
    return not perhaps


def _without_frames(tape: TapeTrial) -> str:
    if tape.times_s is None:
        return f"Not known: {tape.target.engine.name} gave no times, and no estimate of them."
    cost = _cost_text(tape, *slowest(tape.times_s))
    return f"Not known without --frame: the costliest step played {cost}."


def _cost_text(tape: TapeTrial, least_s: float, most_s: float) -> str:
    if tape.estimate is None:
        return f"took {format_seconds(most_s)} on {tape.target.engine.name}"
    return f"takes an estimated {format_range(least_s, most_s)} on a {tape.estimate.processor}"


def allowance_text(frames: FrameLoads) -> str:
    frame = format_seconds(frames.frame_s)
    if frames.share == 1.0:
        return frame
    return f"{format_seconds(frames.allowed_s)} ({100 * frames.share:g}% of {frame})"


def margin_text(frames: FrameLoads) -> str:
    # Rounded down, so that neither a full frame nor an empty one is claimed wrongly.
    return f"{1000 * frames.margin // 1 / 10:,.1f}%"


def worst_frame_text(tape: TapeTrial, frames: FrameLoads) -> str:
    start_s = float(frames.starts_s[frames.worst])
    place = f"at {time_text(start_s)}" if has_times(tape.tape) else "with one step in each"
    cost = _cost_text(tape, *frames.busy_s[frames.worst].tolist())
    end = " at the slow end" if tape.estimate else ""
    return (
        f"the worst frame, {place}, {cost}, against {allowance_text(frames)}, which is a margin "
        f"of {margin_text(frames)}{end}."
    )
