"""What the flight code says of itself: refused steps, divergence, a lost estimate and restarts."""

import functools
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from flightground.base.units import Floats
from flightground.flight.checks.check import Check, Status, gravest
from flightground.flight.checks.recoveries import recoveries
from flightground.flight.fields import Fields, field_of
from flightground.flight.log import Flags, Log
from flightground.flight.result import Flight
from flightground.formats.track import variances_of
from flightpil.base.spool import by_blocks
from flightpil.records.navigator import Navigator

NAME = "health"
# A filter has settled once it has taken this many updates.
SETTLED_UPDATES = 30
STOPPED_STEPS = 5


@dataclass(frozen=True)
class Gauges:
    """Where an output holds them, if it does."""

    flags: dict[str, str]
    """The fields that are not 0 while it is `diverged` or `lost`."""
    restarts: str | None
    may_refuse: list[int]


@functools.lru_cache(maxsize=16)
def gauges_of(navigator: Navigator) -> Gauges:
    stated, fields = navigator.manifest.health, Fields(navigator, "health")
    flags = {
        "diverged": fields.scalar(stated.diverged, "health.diverged")
        or fields.scalar(None, "diverged"),
        "lost": fields.scalar(stated.lost, "lost"),
    }
    return Gauges(
        {name: path for name, path in flags.items() if path},
        fields.scalar(stated.restarts, "restarts"),
        [fields.kind(name) for name in stated.may_refuse],
    )


def _subject(log: Log, agents: Iterable[int]) -> str:
    if len(log.by_agent) == 1:
        return "the filter"
    return f"the filter of agent {', '.join(map(str, agents))}"


def _refusals(log: Log, gauges: Gauges) -> Iterator[Check]:
    """Refusing an input that was spoilt on purpose is right."""
    navigator, kinds = log.navigator, log.kinds
    refused = ~log.done & ~np.isin(kinds, gauges.may_refuse)
    injected = Counter(each.detection for each in log.faults.injections)
    for status in np.unique(log.statuses[refused]).tolist():
        rows = np.flatnonzero(refused & (log.statuses == status))
        name = navigator.status_name(status)
        if len(rows) > injected[name]:
            kind = navigator.labels("kind").get(int(kinds[rows[0]]), "of unknown kind")
            where = f"step {log.steps[rows[0]]}, {kind}"
            if "time_s" in (log.inputs.dtype.names or ()):
                where += f" at {log.inputs['time_s'][rows[0]]:.10g} s"
            detail = f"{len(rows):,} of {log.total:,} steps gave {name}; the first was {where}."
            yield Check(NAME, Status.FAILED, detail, len(rows), injected[name])
    if len(refused) >= STOPPED_STEPS and refused[-STOPPED_STEPS:].all():
        detail = f"the last {STOPPED_STEPS} steps were refused, so the estimate is stale."
        yield Check(NAME, Status.FAILED, detail)


def _flags(log: Log, gauges: Gauges) -> Iterator[Check]:
    for name, path in gauges.flags.items():
        raised, ends, recovers = field_of(log.outputs, path) != 0, {}, {}
        for agent, rows in log.by_agent.items():
            rows = rows[log.done[rows]]
            onsets = rows[np.diff(raised[rows].astype(int), prepend=0) > 0]
            if len(onsets) and raised[rows[-1]]:
                ends[agent] = log.inputs_s[onsets[-1]]
            elif len(onsets):
                recovers[agent] = log.inputs_s[onsets[0]]
        if ends:
            detail = f"ends {name}, as it has been from {min(ends.values()):.10g} s."
            yield Check(NAME, Status.FAILED, f"{_subject(log, ends)} {detail}")
        if recovers:
            detail = f"was {name} at {min(recovers.values()):.10g} s, and came back."
            yield Check(NAME, Status.WARNED, f"{_subject(log, recovers)} {detail}")


def _restarts(flight: Flight, gauges: Gauges) -> Iterator[Check]:
    log = flight.log
    if gauges.restarts is None or not (restarted := log.rises(gauges.restarts)).any():
        return
    updated = np.zeros(len(restarted), bool) if flight.residuals else log.done.copy()
    for sensor in flight.residuals:
        updated[sensor.rows] |= sensor.taken
    for agent, rows in log.by_agent.items():
        own = rows[restarted[rows]]
        late = rows[restarted[rows] & (np.cumsum(updated[rows]) > SETTLED_UPDATES)]
        times = "once" if len(own) == 1 else f"{len(own):,} times"
        detail = f"{_subject(log, [agent])} restarted {times}"
        if len(late):
            detail += f", and did so at {log.inputs_s[late[0]]:.10g} s, after it had settled."
            yield Check(NAME, Status.FAILED, detail, len(late), 0)
        elif len(own):
            yield Check(NAME, Status.WARNED, f"{detail} before it settled.")


def _is_sound(states: Floats, covariances: Floats) -> Flags:
    variances = variances_of(covariances)
    return np.asarray(
        (np.isfinite(states) & np.isfinite(variances) & (variances >= 0.0)).all(axis=1)
    )


def _estimates(flight: Flight) -> Iterator[Check]:
    log = flight.log
    if flight.estimate is None:
        return
    if not flight.tracks:
        yield Check(NAME, Status.FAILED, "the filter gave no estimate.")
    elif blind := [agent for agent, path in flight.paths.items() if path.ends_blind]:
        yield Check(NAME, Status.FAILED, f"{_subject(log, blind)} ends with no estimate.")
    for agent, track in flight.tracks.items():
        sound = by_blocks(_is_sound, track.states, track.covariances)
        if not sound.all():
            detail = (
                f"at {track.times_s[sound.argmin()]:.10g} s, {_subject(log, [agent])} gave an "
                "estimate that is not finite, or a negative variance."
            )
            yield Check(NAME, Status.FAILED, detail)


def check_health(flight: Flight) -> Check:
    log, gauges = flight.log, gauges_of(flight.log.navigator)
    detail = "no sound input was refused"
    if gauges.flags:
        detail += f", and the filter never called itself {' or '.join(gauges.flags)}"
    return gravest(
        [
            *_refusals(log, gauges),
            *_estimates(flight),
            *recoveries(flight),
            *_flags(log, gauges),
            *_restarts(flight, gauges),
            *(Check(NAME, Status.FAILED, problem) for problem in log.faults.problems()),
            Check(NAME, Status.PASSED, f"{detail}."),
        ]
    )
