"""Explains a failed run: when it went wrong, in which residual, and what usually causes that."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from flightground.base.units import Floats, split_unit
from flightground.flight.checks.check import MAX_SIGMAS
from flightground.flight.checks.truth import errors_in_sigmas, is_astray
from flightground.flight.residuals import Residuals
from flightground.flight.result import Flight
from flightground.flight.verdict import Verdict
from flightground.page.blocks import show
from flightground.page.plots import time_text

_BIAS = "a bias in the sensor, or a misalignment"
_BURN = "a burn that the filter was not told of, or one that it was told of and that did not happen"
_CLOCK = "a clock offset, or times in another time scale"
_FRAME = "another frame or epoch than the case states"
_MODEL = "a force, a torque or a constant that the model has wrong, or too little process noise"
_PRIOR = "a prior that is further off than its sigma says"
_SIGN = "a wrong sign, or axes in another order"
_UNIT = "a wrong unit, such as degrees for radians"
_UNSEEN = "a bias, a sign or a unit that was always wrong, and that the geometry hid until then"
CAUSES = {
    "prior": [_PRIOR, _SIGN, _UNIT, _FRAME],
    "unused": ["measurements that are inhibited, or missing", "too few of them for an update"],
    "gate": ["a gate that is too tight for an honest filter's residuals"],
    "outliers": ["outliers that no gate left out, or that were forced", _PRIOR],
    "sudden": [_BURN, "a bias that began then", _UNSEEN, _MODEL],
    "gross": [_UNIT, _SIGN, _FRAME, _PRIOR, _BIAS],
    "steady": [_BIAS, _CLOCK, _MODEL, _SIGN, _UNIT],
    "noisy": ["understated noise: the sensor's sigma is set too small", "a sigma in a wrong unit"],
    "unknown": ["understated noise", _BIAS, _UNIT, _SIGN, _BURN],
    "hidden": [_BIAS, _CLOCK, _SIGN, _UNIT, _MODEL, f"a truth in {_FRAME}"],
}

# NIS per value counts for at most this, so that one wild measurement does not set the onset.
_CAP = 10.0
# The onset is where the sum of the NIS less this allowance starts to climb.
_ALLOWANCE = 1.5
_TELLING_CLIMB = 25.0
# An earlier climb is the onset if it reaches this share of the highest.
_EARLIER_SHARE = 0.05
_MEDIAN_SIZE = 0.6745
"""Of a standard normal variable."""
_GROSS_SIGMAS = 10.0
_LARGE_SIGMAS = 1.3
_EARLY_SHARE = 0.05


@dataclass(frozen=True)
class Explanation:
    pattern: str
    """A key of CAUSES."""
    text: str
    began_s: float | None = None
    residual: str | None = None

    @property
    def causes(self) -> Sequence[str]:
        return CAUSES[self.pattern]


def surprises(sensor: Residuals) -> Floats:
    """NIS per value, capped. A step rejected with no NIS has the cap, and an inhibited one NaN."""
    offered = sensor.taken | sensor.rejected.any(axis=1)
    per_value = np.minimum(sensor.nis / np.maximum(sensor.degrees, 1), _CAP)
    per_value[np.isnan(per_value) & ~sensor.taken] = _CAP
    return np.where(offered, per_value, np.nan)


def _climb(excess: Floats) -> tuple[slice, float]:
    """The first stretch with a large sum, and the largest sum: Page's test for a change."""
    sums = np.append(0.0, np.cumsum(np.nan_to_num(excess)))
    heights = sums - np.minimum.accumulate(sums)
    highest = float(heights.max())
    large = min(highest, max(_TELLING_CLIMB, _EARLIER_SHARE * highest))
    start = int(sums[: int((heights >= large).argmax()) + 1].argmin())
    # It ends at its top, before the sum comes back down to where it started.
    back_down = np.append(heights[start + 1 :] <= 0.0, True).argmax()
    return slice(start, start + int(heights[start : start + back_down + 1].argmax())), highest


def _trouble(sensor: Residuals, scaled: Floats) -> tuple[slice, float]:
    """Where the residuals are too large, or failing that, where they lean most to one side."""
    stretch, height = _climb(surprises(sensor) - _ALLOWANCE)
    if height > _TELLING_CLIMB or not sensor.labels:
        return stretch, height
    allowance = 3 / np.sqrt(len(scaled))
    leans = [np.clip(sign * each, -_CAP, _CAP) - allowance for each in scaled.T for sign in (1, -1)]
    return max(map(_climb, leans), key=lambda climb: climb[1])[0], height


def _typical(values: Floats) -> float:
    """The RMS, as the median tells it."""
    known = np.abs(values[~np.isnan(values)])
    return float(np.median(known) / _MEDIAN_SIZE) if len(known) else 0.0


def _wild_step(sensor: Residuals, scaled: Floats) -> Explanation | None:
    """If a few measurements hold most of the NIS."""
    steps = sensor.weighed
    if len(steps) == 0 or np.median(sensor.nis[steps] / sensor.degrees[steps]) > _ALLOWANCE:
        return None
    worst = steps[sensor.nis[steps].argmax()]
    if sensor.nis[worst] < max(0.2 * sensor.nis[steps].sum(), _CAP**2):
        return None
    time_s, name = float(sensor.times_s[worst]), None
    nis = show(float(sensor.nis[worst]))
    text = f"At {time_text(time_s)} a measurement with a NIS of {nis} was used"
    if sensor.labels:
        name = split_unit(sensor.labels[np.nan_to_num(np.abs(scaled[worst])).argmax()])[0]
        text += f", worst in the {name} residual"
    return Explanation("outliers", f"{text}.", time_s, name)


def _of_sensor(sensor: Residuals) -> tuple[Explanation, float]:
    """With how telling it is."""
    scaled = sensor.in_sigmas(sensor.used | (sensor.rejected & ~sensor.taken[:, None]))
    stretch, height = _trouble(sensor, scaled)
    if wild := _wild_step(sensor, scaled):
        return wild, max(height, _TELLING_CLIMB)
    began_s = float(sensor.times_s[stretch.start])
    is_late = stretch.start > max(_EARLY_SHARE * len(scaled), 4)
    when = f"It began at {time_text(began_s)}" if is_late else "It is there from the start"
    if np.isnan(scaled[stretch]).all():
        pattern = "sudden" if is_late else "gross" if sensor.labels else "unknown"
        return Explanation(pattern, f"{when}.", began_s), height
    sizes = list(map(_typical, scaled[stretch].T))
    values, size = scaled[stretch, np.argmax(sizes)], max(sizes)
    name = split_unit(sensor.labels[np.argmax(sizes)])[0]
    if sensor.groups is not None:
        values = values[np.argsort(sensor.groups[stretch], kind="stable")]
    values = values[~np.isnan(values)]
    # White noise differs from one value to the next by the root of 2 times its own size.
    is_white = size > _LARGE_SIGMAS and _typical(np.diff(values)) > 0.85 * np.sqrt(2) * size
    pattern = "noisy" if is_white else "gross" if size > _GROSS_SIGMAS else "steady"
    manner = "and scatter about zero" if is_white else "and keep to one side from one to the next"
    text = f"{when}, most in the {name} residuals. They are typically {size:.3g} sigma, {manner}."
    if is_late and not is_white:
        pattern = "sudden"
    return Explanation(pattern, text, began_s, name), height


def _of_truth(flight: Flight, residuals_fit: bool) -> Explanation:
    tracks = [track for track in flight.tracks.values() if len(track.rows_with_truth())]
    track = max(tracks, key=lambda each: errors_in_sigmas(each, flight.final_row(each)).max())
    known = track.rows_with_truth()
    label = int(errors_in_sigmas(track, flight.final_row(track)).argmax())
    text = "The residuals fit, so the filter has absorbed the error. " if residuals_fit else ""
    name, astray = split_unit(track.labels[label])[0], is_astray(track)
    if not astray.any():
        text += "No one state is far off, but together they are, against their correlations."
        return Explanation("hidden", text)
    began_s = float(track.times_s[known[astray.argmax()]])
    text += f"The estimate is first over {MAX_SIGMAS:g} sigma off at {time_text(began_s)}"
    return Explanation("hidden", f"{text}, and at the end {name} is worst.", began_s)


def explain(flight: Flight, verdict: Verdict) -> Explanation | None:
    """None if neither the measurements nor the truth tell anything."""
    sensors = [each for each in flight.residuals if (each.used | each.rejected).any()]
    if verdict["measurements"].failed and not sensors:
        return Explanation("unused", "The filter has only coasted on its prior.")
    if verdict.passed and not flight.prior_residuals():
        return None
    with np.errstate(all="ignore"):
        found = max(map(_of_sensor, sensors), key=lambda each: each[1], default=None)
    is_telling = found is not None and found[1] > _TELLING_CLIMB
    moves = flight.prior_residuals().values()
    if not is_telling and any(abs(move) > MAX_SIGMAS for move in moves):
        return Explanation("prior", "The measurements fit an estimate that the prior rules out.")
    if found and (verdict["residuals"].failed or (is_telling and not verdict.passed)):
        return found[0]
    if verdict["measurements"].failed:
        return Explanation("gate", "The residuals are of the size that the filter expects.")
    if verdict["truth"].failed:
        return _of_truth(flight, verdict["residuals"].figure is not None)
    return None
