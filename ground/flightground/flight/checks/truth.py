"""Whether the error is within the filter's own covariance."""

from collections.abc import Iterator

import numpy as np

from flightground.base.units import Floats, split_unit
from flightground.flight.checks.check import MAX_SIGMAS, Check, Status, gravest, upper_limit
from flightground.flight.estimates import Path, nees
from flightground.flight.log import Flags
from flightground.flight.result import Flight
from flightground.flight.widenings import explained_times
from flightground.formats.track import Track
from flightground.page.blocks import show
from flightpil.base.spool import by_blocks

NAME = "truth"
MAX_TIME_ASTRAY = 0.25
USUAL_TIME_ASTRAY = 0.05
# A truth that stops before this share of the run does not speak for the final estimate.
_FINAL_SHARE = 0.9


def _in_sigmas(errors: Floats, sigmas: Floats) -> Floats:
    with np.errstate(all="ignore"):
        sizes = np.abs(errors) / sigmas
    sizes[np.isinf(errors)] = np.inf
    return np.asarray(np.nan_to_num(sizes, nan=0.0, posinf=np.inf))


def errors_in_sigmas(track: Track, row: int) -> Floats:
    """Their sizes, by label. Zero where there is no truth."""
    assert track.errors is not None
    return _in_sigmas(track.errors[row], track.sigmas[row])


def is_astray(track: Track) -> Flags:
    """For each row that has a truth, whether an error is beyond MAX_SIGMAS."""
    assert track.errors is not None
    worst = by_blocks(lambda *block: _in_sigmas(*block).max(axis=1), track.errors, track.sigmas)
    return np.asarray(worst[track.rows_with_truth()] > MAX_SIGMAS)


def truth_stops_early(flight: Flight) -> str | None:
    """Says so, if it does."""
    for track in flight.tracks.values():
        start_s, scored_s, wanted_s = track.times_s[
            [0, flight.final_row(track), flight.wanted_row(track)]
        ]
        if scored_s - start_s < _FINAL_SHARE * (wanted_s - start_s):
            return (
                f"the truth stops at {scored_s:.10g} s, and the estimates go on to "
                f"{wanted_s:.10g} s"
            )
    return None


def _tests(flight: Flight, path: Path, whose: str) -> Iterator[Check]:
    track, final = path.track, flight.final_row(path.track)
    error, covariance = flight.whole_error(track, final)
    honesty = nees(error, covariance)
    limit = upper_limit(int((~np.isnan(error)).sum()), len(flight.tracks))
    detail = f"NEES is {show(honesty)} per dimension at {whose} final estimate"
    if honesty <= limit:
        yield Check(NAME, Status.PASSED, f"{detail}, and the limit is {limit:.3g}.", honesty, limit)
    else:
        detail += f", above the limit of {limit:.3g}."
        yield Check(NAME, Status.FAILED, detail, honesty, limit)
    sizes = errors_in_sigmas(track, final)
    if (worst := float(sizes.max())) > MAX_SIGMAS:
        label = split_unit(track.labels[int(sizes.argmax())])[0]
        detail = f"{whose} final {label} is off by {show(worst)} sigma, beyond {MAX_SIGMAS:g}."
        yield Check(NAME, Status.FAILED, detail, worst, MAX_SIGMAS)
    known = track.rows_with_truth()
    astray = is_astray(track)
    astray &= ~explained_times(track.times_s[known], flight.widenings)
    share = path.share_of_time(known, astray)
    if share > USUAL_TIME_ASTRAY:
        status = Status.FAILED if share > MAX_TIME_ASTRAY else Status.WARNED
        detail = (
            f"for {share:.0%} of the run {whose} estimate is missing or over {MAX_SIGMAS:g} sigma "
            f"off, and the limit is {MAX_TIME_ASTRAY:.0%}."
        )
        yield Check(NAME, status, detail, share, MAX_TIME_ASTRAY)


def _gaps(flight: Flight, track: Track) -> Iterator[Check]:
    assert track.errors is not None
    final = track.errors[flight.final_row(track)]
    if lacking := [
        name for name, each in flight.states.items() if np.isnan(final[each.rows]).any()
    ]:
        detail = f"the truth has no {' or '.join(lacking)}, so that part was not judged."
        yield Check(NAME, Status.WARNED, detail, partial=True)
    if early := truth_stops_early(flight):
        yield Check(NAME, Status.WARNED, f"{early}. The rest was not judged.", partial=True)


def check_truth(flight: Flight) -> Check:
    if flight.truth_at is None:
        detail = (
            "there is no truth. An error that leaves no trace in the residuals, such as a clock "
            "offset, is not ruled out."
        )
        return Check(NAME, Status.NOT_MADE, detail)
    tracks = {agent: each for agent, each in flight.tracks.items() if len(each.rows_with_truth())}
    if not tracks:
        return Check(NAME, Status.NOT_MADE, "no estimate has a time at which the truth is known.")
    tests: list[Check] = []
    for agent in tracks:
        whose = "the" if len(flight.paths) == 1 else f"agent {agent}'s"
        tests += _tests(flight, flight.paths[agent], whose)
    # Of each kind of test, only the agent that does worst speaks.
    worst = {each.limit: each for each in sorted(tests, key=lambda each: each.figure or 0.0)}
    in_order = [worst[limit] for limit in dict.fromkeys(each.limit for each in tests)]
    return gravest([*in_order, *_gaps(flight, next(iter(tracks.values())))])
