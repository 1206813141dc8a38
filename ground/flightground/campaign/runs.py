"""One run of a campaign, reduced to a row."""

import dataclasses
import functools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from flightground.base.notices import gathering
from flightground.campaign.history import HISTORY_RUNS, History
from flightground.flight.checks.check import Check, Status
from flightground.flight.launch import Launcher
from flightground.flight.mission import AnyCase
from flightground.flight.result import Flight
from flightground.flight.score import Score
from flightground.flight.verdict import judge
from flightpil.base.errors import BadInput, TargetError
from flightpil.engines.host import CEngine

RUN_CHECKS = ("measurements", "residuals", "health", "truth")
_host_c = functools.cache(CEngine)


@dataclass(frozen=True)
class Row:
    run: int
    score: Score
    note: str = ""
    """What went wrong, if the run knows."""
    history: History | None = None
    checks: Mapping[str, tuple[str, str]] = dataclasses.field(default_factory=dict)
    """The status of each, and its detail unless it passed in full."""
    limits: Mapping[str, tuple[float, bool]] = dataclasses.field(default_factory=dict)
    """For each requirement, its figure and whether it is met."""
    nees_degrees: int = 0
    final_errors: Mapping[str, list[float]] = dataclasses.field(default_factory=dict)
    """Of each state, as a vector, by the name of the figure that is its length."""

    ERRORS: ClassVar = (BadInput, ArithmeticError, ValueError, LookupError, RuntimeError)
    """What an unlucky draw may raise. Trouble with a compiler, disk or memory is not a row."""

    @classmethod
    def of_error(cls, run: int, error: Exception) -> Self:
        note = str(error) if isinstance(error, BadInput) else f"{type(error).__name__}: {error}"
        return cls.unfinished(run, note)

    @classmethod
    def unfinished(cls, run: int, note: str) -> Self:
        return cls(run, Score.without_estimate(), note, checks={"health": (Status.FAILED, note)})


def _in_brief(check: Check) -> tuple[str, str]:
    is_whole = check.status == Status.PASSED and not check.partial
    return str(check.status), "" if is_whole else check.detail


def _nees_degrees(flight: Flight) -> int:
    if not len((track := flight.track()).rows_with_truth()):
        return 0
    return int((~np.isnan(flight.whole_error(track, flight.final_row(track))[0])).sum())


def _final_errors(flight: Flight) -> dict[str, list[float]]:
    """Of the first agent. One that is not finite is left out."""
    errors = {}
    for agent in list(flight.tracks)[:1]:
        path, final = flight.paths[agent], flight.final_row(flight.tracks[agent])
        for state in flight.states.values() if path.track.errors is not None else ():
            error = np.asarray(path.track.errors)[final, state.rows]
            size = float(path.error_sizes(state, np.array([final]))[0])
            if np.isfinite(size):
                length = float(np.linalg.norm(error))
                errors[state.figure("error")] = (error * size / (length or 1.0)).tolist()
    return errors


def fly_run(case: AnyCase, run: int) -> Row:
    try:
        with Launcher(case.navigator, [_host_c()]) as launch:
            flight = dataclasses.replace(case, run=run).fly(launch)
    except TargetError as error:
        raise TargetError(f"run {run}: {error}") from error
    requirements = case.requirements
    verdict = judge(flight, requirements)
    verdict.require_evaluated()
    checks = [verdict[name] for name in RUN_CHECKS]
    binding = [
        each for each in verdict.limits if requirements.fails_a_row(requirements.stated[each.name])
    ]
    problems = [str(each) for each in checks if each.failed]
    problems += [each.detail for each in binding if each.failed]
    return Row(
        run,
        Score.of(verdict.figures, failed=bool(problems)),
        " ".join(problems),
        History.of(flight) if run < HISTORY_RUNS else None,
        {check.name: _in_brief(check) for check in checks},
        {each.name: (each.figure or 0.0, not each.failed) for each in verdict.limits},
        _nees_degrees(flight),
        _final_errors(flight),
    )


def row_of_run(case: AnyCase, run: int) -> Row:
    """As `fly_run`, with an error as a failed row. The campaign's first run gave the notices."""
    try:
        with gathering():
            return fly_run(case, run)
    except Row.ERRORS as error:
        return Row.of_error(run, error)
