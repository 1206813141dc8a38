"""A user's files of the observer, its sightings, the prior and the truth."""

import functools
import math
from collections.abc import Callable

import numpy as np

from flightground.base.units import Floats, units_like
from flightground.flight.mission import Case
from flightground.formats.ephemeris import MAX_INTERPOLATION_ERROR
from flightground.formats.frames import Reference
from flightground.formats.interpolation import interpolate
from flightground.formats.opening import read_data, read_data_text
from flightground.formats.orbits import read_orbit, read_true_orbit
from flightground.formats.source import Source, format_of
from flightground.formats.tables import TIME, Column, Table, read_table
from flightground.formats.tdm import read_tdm
from flightground.formats.track import ORBIT_KM, read_truth
from flightground.missions.angles import read_directions, with_directions
from flightground.missions.cislunar.settings import Settings, Simulation
from flightground.missions.cislunar.timeline import Timeline
from flightground.missions.prior import ORBIT_KEYS, require_prior, with_prior_file
from flightpil.base.errors import BadInput
from flightsw.navigators.cislunar.navigator import MAX_OBSERVER
from flightsw.navigators.cislunar.records import MAX_SUBSTEPS

CislunarCase = Case[Settings, Simulation]
_SAME_TIME_S = 1e-3
# The flight code takes the Earth along a cubic from one input to the next.
_LONGEST_GAP_S = 3600.0


def _is_plain_table(source: Source) -> bool:
    """A CSV that is already in the case's frame."""
    data = read_data(source)
    is_table = isinstance(data, str) and format_of(data, source.declared) == "CSV"
    return is_table and source.declared.frame is None


def _read_observer(source: Source, settings: Settings) -> tuple[Floats, Floats]:
    columns = [Column(*units_like(label)) for label in ORBIT_KM]
    table = read_table(source, [TIME, *columns]).sorted_by("time")
    table.refuse_repeats("time")
    times_s = table["time"]
    later = np.arange(len(times_s)) > 0
    table.require(later | (times_s <= 0.0), "the earliest time must be 0, the time of the prior.")
    longest_s = MAX_SUBSTEPS * settings.max_step_s
    table.require(
        np.diff(times_s, prepend=0.0) <= longest_s,
        f"the time is over {longest_s:g} s after the one before. Add a state between them.",
    )
    states = np.column_stack([table[column.name] for column in columns])
    units = np.repeat([settings.length_unit_km, settings.length_unit_km / settings.time_unit_s], 3)
    table.require(
        np.hypot.reduce(states / units, axis=1) <= MAX_OBSERVER,
        "the position or velocity is far outside the system. Are the header's units right?",
    )
    return times_s, states


def _read_sightings(source: Source) -> Table:
    text = read_data_text(source)
    if (kind := format_of(text, source.declared)) not in ("CSV", "TDM"):
        raise BadInput(f"{source}: its format is {kind}, and sightings are a CSV or a TDM.")
    if kind == "TDM":
        tracking = read_tdm(source.path, text)
        tracking.refuse_other_targets(source)
        if len(observers := sorted({each.observer for each in tracking.segments})) > 1:
            raise BadInput(f"{source}: it has angles from {observers[0]} and from {observers[1]}.")
        table = with_directions(*tracking.rows(source))
    else:
        table = read_directions(source, text, [], is_equatorial=source.reference is not None)
    table = table.sorted_by("time")
    table.refuse_repeats("time")
    table.require(table["time"] > -_SAME_TIME_S, "the time is before that of the prior.")
    gaps_s = np.diff(table["time"], prepend=-np.inf)
    table.require(gaps_s > 2 * _SAME_TIME_S, "the time is within 2 ms of another sighting's.")
    return table


def _between_rows(
    source: Source, settings: Settings, knots_s: Floats, states: Floats, times_s: Floats
) -> Floats:
    """A time that has a row takes it as it is."""
    rows = np.minimum(np.searchsorted(knots_s, times_s), len(knots_s) - 1)
    found, between = states[rows], knots_s[rows] != times_s
    if times_s[-1] > knots_s[-1]:
        raise BadInput(f"{source}: it ends at {knots_s[-1]:g} s, and {times_s[-1]:g} s is needed.")
    moon = np.zeros(6)
    moon[0] = 0.0 if settings.epoch else (1.0 - settings.mass_ratio) * settings.length_unit_km
    if between.any():
        about_moon, errors = interpolate(knots_s, states - moon, times_s[between])
        if (sparse := ~(errors <= MAX_INTERPOLATION_ERROR)).any():
            raise BadInput(
                f"{source}: its states are too sparse to interpolate at "
                f"{times_s[between][sparse][0]:g} s. Give the orbit at shorter steps."
            )
        found[between] = about_moon + moon
    return found


def _onto(steps_s: Floats, times_s: Floats) -> Floats:
    """Each time, or the step that is as good as it."""
    nearest_s = steps_s[
        np.minimum(np.searchsorted(steps_s, times_s - _SAME_TIME_S), len(steps_s) - 1)
    ]
    return np.where(np.abs(nearest_s - times_s) <= _SAME_TIME_S, nearest_s, times_s)


def read_timeline(case: CislunarCase, reference: Reference | None) -> Timeline:
    settings, source = case.settings, case.data("observer", reference)
    sighted_s, angles_rad = np.zeros(0), np.zeros((0, 2))
    if "measurements" in case.files or settings.end_s is None:
        table = _read_sightings(case.data("measurements", reference))
        sighted_s, angles_rad = (
            table["time"],
            np.column_stack([table["azimuth"], table["elevation"]]),
        )
    events_s = [*(burn.time_s for burn in settings.manoeuvres), *settings.resets_s]
    observer_at: Callable[[Floats], Floats]
    if _is_plain_table(source):
        knots_s, states = _read_observer(source, settings)
        steps_s = np.union1d(knots_s[knots_s >= 0.0], [0.0])
        observer_at = functools.partial(_between_rows, source, settings, knots_s, states)
    else:
        steps_s = np.zeros(1)
        observer_at = functools.partial(
            read_orbit(source).require_states, source.need_reference("it is an orbit")
        )
    sighted_s = _onto(steps_s, sighted_s)
    times_s = np.unique(np.concatenate([steps_s, sighted_s, events_s, [settings.end_s or 0.0]]))
    if reference is not None:
        observer_at(times_s[-1:])  # A mistyped end is refused before it is filled with steps.
        longest_s = min(_LONGEST_GAP_S, MAX_SUBSTEPS * settings.max_step_s)
        fillers_s = [
            np.linspace(times_s[row], times_s[row + 1], math.ceil(gap_s / longest_s) + 1)
            for row, gap_s in enumerate(np.diff(times_s))
            if gap_s > longest_s
        ]
        times_s = np.unique(np.concatenate([times_s, *fillers_s]))
    all_angles_rad = np.full((len(times_s), 2), np.nan)
    all_angles_rad[np.searchsorted(times_s, sighted_s)] = angles_rad
    return Timeline(times_s, observer_at(times_s), all_angles_rad, reference)


def settings_with_prior(case: CislunarCase, timeline: Timeline) -> Settings:
    """A file gives the target's own orbit, and the settings have it from the observer."""
    settings = with_prior_file(case, timeline.reference)
    require_prior(case.source, settings, ORBIT_KEYS, "the target's from the observer at time 0")
    if "prior" not in case.files:
        return settings
    state = np.append(settings.position_km or (), settings.velocity_km_s or ())
    position_km, velocity_km_s = (state - timeline.observer[0]).reshape(2, 3).tolist()
    return settings.model_copy(
        update={"position_km": tuple(position_km), "velocity_km_s": tuple(velocity_km_s)}
    )


def truth_of(case: CislunarCase, timeline: Timeline) -> Floats | None:
    """The relative state at each time. A plain table has that, and an orbit is the target's."""
    if "truth" not in case.files:
        return None
    source = case.data("truth", timeline.reference)
    if _is_plain_table(source):
        return read_truth(source, ORBIT_KM, timeline.times_s)
    return read_true_orbit(source, timeline.times_s) - timeline.observer
