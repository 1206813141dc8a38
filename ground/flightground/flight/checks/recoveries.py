"""Whether what a filter recovered from was a few burns, and not wrong data or a wrong model."""

from collections.abc import Iterator

import numpy as np

from flightground.flight.checks.check import Check, Status
from flightground.flight.log import Log
from flightground.flight.residuals import Residuals
from flightground.flight.result import Flight
from flightground.flight.widenings import Widening, explained_times, watches_for_burns
from flightground.page.plots import time_text

NAME = "health"
MAX_WIDENINGS = 6
MAX_EXPLAINED = 0.5
# Fewer gated before a burn may only show that its time was put late.
MIN_GATED_BEFORE = 8
# A burn that is found may be an announced one taken back, if their sizes are within this factor.
_SIZE_FACTOR = 3.0
# Residuals have stepped if they stay level for this many times as long as they took to rise.
_LEVEL_FACTOR = 8.0
# They are level within this share of their size, and were below that share before.
_LEVEL_SHARE = 0.3


def _taken_back(log: Log, burn: Widening) -> Iterator[Check]:
    if "manoeuvre" not in log.navigator.kinds or "manoeuvre" not in (log.inputs.dtype.names or ()):
        return
    for told in log.inputs[log.rows_of(log.navigator.kinds["manoeuvre"])]:
        size = float(np.linalg.norm(told["manoeuvre"]["change"]))
        is_alike = burn.change / _SIZE_FACTOR <= size <= burn.change * _SIZE_FACTOR
        if is_alike and burn.earliest_s <= told["time_s"] <= burn.latest_s:
            detail = (
                f"the burn announced for {time_text(float(told['time_s']))} was not made as "
                "stated: the filter had to find one of about its size then."
            )
            yield Check(NAME, Status.FAILED, detail)


def _too_much(flight: Flight) -> Iterator[Check]:
    agents = [each.agent for each in flight.widenings]
    if (count := max(map(agents.count, agents), default=0)) > MAX_WIDENINGS:
        detail = (
            f"the filter widened its covariance {count:,} times, and the limit is {MAX_WIDENINGS}. "
            "So many burns are more likely a wrong model. Announce those that are real."
        )
        yield Check(NAME, Status.FAILED, detail, count, MAX_WIDENINGS)
    for sensor in flight.residuals if flight.widenings else ():
        offered = (sensor.used | sensor.rejected).any(axis=1)
        explained = explained_times(sensor.times_s, flight.widenings)[offered]
        if offered.any() and (share := float(explained.mean())) > MAX_EXPLAINED:
            detail = (
                f"{share:.0%} of the measurements came between a burn and its notice, and the "
                f"limit is {MAX_EXPLAINED:.0%}. Too few are left to judge the filter by."
            )
            yield Check(NAME, Status.FAILED, detail, share, MAX_EXPLAINED)


def _never_fitted(flight: Flight, first: Widening) -> Iterator[Check]:
    """A burn cannot explain what came before it, though over a short arc it can absorb a bias."""
    for sensor in flight.residuals:
        before = sensor.times_s < first.time_s
        gated = int((sensor.rejected.any(axis=1) & ~sensor.taken)[before].sum())
        used = int(sensor.taken[before].sum())
        if gated >= MIN_GATED_BEFORE and gated > used:
            detail = (
                f"{gated:,} of the {gated + used:,} measurements before the first burn were gated. "
                "A wrong prior, a bias or a clock's error is likelier than that burn."
            )
            yield Check(NAME, Status.FAILED, detail, gated, used)


def _stepped(sensor: Residuals, burn: Widening) -> Iterator[Check]:
    """A burn makes residuals grow. The watch tests a few at a time, so once a step is old enough
    it cannot tell the level that follows from the slow growth of an earlier burn.
    """
    offered = sensor.taken | sensor.rejected.any(axis=1)
    rows = np.flatnonzero(offered & (sensor.times_s <= burn.noticed_s))
    taken = np.flatnonzero(sensor.taken[rows])
    if not len(taken) or len(gated := rows[taken[-1] + 1 :]) < MIN_GATED_BEFORE:
        return
    values = np.nan_to_num(sensor.values).reshape(len(sensor.values), -1)
    before, times_s = rows[taken[-1]], sensor.times_s[gated]
    margin = _LEVEL_SHARE * np.linalg.norm(values[gated[0]])
    is_sudden = times_s[-1] - times_s[0] > _LEVEL_FACTOR * (times_s[0] - sensor.times_s[before])
    is_level = np.linalg.norm(values[gated] - values[gated[0]], axis=1).max() < margin
    if is_sudden and is_level and np.linalg.norm(values[before]) < margin:
        detail = (
            f"the residuals stepped at {time_text(float(times_s[0]))} and stayed level for "
            f"{len(gated):,} measurements, which the filter then took for a burn. A burn would "
            "make them grow, so a jump in the sensor is likelier."
        )
        yield Check(NAME, Status.FAILED, detail)


def recoveries(flight: Flight) -> Iterator[Check]:
    log = flight.log
    if not watches_for_burns(log.navigator):
        return
    if (reopened := log.rises("burns.reopenings")).any():
        detail = (
            f"the gate stayed shut for no cause that fits, so at "
            f"{time_text(float(log.times_s[reopened][0]))} the filter gave up what it knew."
        )
        yield Check(NAME, Status.FAILED, detail, int(reopened.sum()), 0)
    yield from _too_much(flight)
    for burn in flight.burns:
        yield from _taken_back(log, burn)
        for sensor in flight.residuals:
            yield from _stepped(sensor, burn)
    if burns := flight.burns:
        yield from _never_fitted(flight, burns[0])
        what = "a burn" if len(burns) == 1 else f"{len(burns):,} burns"
        times = ", ".join(time_text(float(f"{each.time_s:.4g}")) for each in burns[:MAX_WIDENINGS])
        detail = (
            f"the filter found {what} that nobody announced, at about {times}. If the craft made "
            "none, a force is missing from the model, and the estimate cannot be trusted."
        )
        yield Check(NAME, Status.WARNED, detail)
    if misled := [each for each in flight.widenings if each.cause == "outlier"]:
        detail = f"an outlier misled the filter at {time_text(misled[0].time_s)}, and it came back."
        yield Check(NAME, Status.WARNED, detail)
