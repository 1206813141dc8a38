"""Opens an orbit in any format, and applies what the case declares of it."""

import dataclasses
from collections.abc import Callable

import numpy as np

from flightground.base.notices import warn
from flightground.base.units import Floats, units_like
from flightground.formats.catalogue import designator
from flightground.formats.earth_orientation import INSTALLED
from flightground.formats.ephemeris import Ephemeris, Segment, segment_of_elements
from flightground.formats.foreign import refuse_foreign_text
from flightground.formats.frames import Frame, centre_code, frame_named
from flightground.formats.gmat import read_gmat
from flightground.formats.horizons import read_horizons
from flightground.formats.itc import read_itc
from flightground.formats.long_table import head_of_long_csv
from flightground.formats.objects import by_object, of_object, only_object, usable
from flightground.formats.odm import read_oem, read_opm
from flightground.formats.omm import read_omm, read_omm_csv, read_omm_json
from flightground.formats.opening import read_data
from flightground.formats.source import Source, format_of
from flightground.formats.sp3 import read_sp3
from flightground.formats.stk import read_stk
from flightground.formats.tables import TIME, Column, parse_table
from flightground.formats.times import Instants, scale_named, utc_at
from flightground.formats.tle import Satellite, parse_tles
from flightground.formats.track import ORBIT_KM, read_truth
from flightpil.base.errors import BadInput


def _read_tles(source: Source, text: str) -> Ephemeris:
    satellites = parse_tles(source.path, text)
    epochs = utc_at(*(each.epoch_jd for each in satellites))
    segments = [
        dataclasses.replace(
            segment_of_elements(satellite, epochs[row], satellite.line),
            object=satellite.title or satellite.number,
            number=satellite.number,
            designator=designator(satellite.designator),
        )
        for row, satellite in enumerate(satellites)
    ]
    return Ephemeris(source.path, "TLE", segments)


def _read_csv(source: Source, text: str) -> Ephemeris:
    declared = source.declared
    columns = [Column(*units_like(label)) for label in ORBIT_KM]
    table = parse_table(source, text, [TIME, *columns])
    for key in ("frame", "center"):
        if getattr(declared, key) is None:
            raise BadInput(f"{source}: a CSV does not state its {key}, so declare {key}.")
    instants = table.instants
    if instants is None:
        instants = source.need_reference("its times are seconds").clock.instants(table["time"])
    segment = Segment(
        source.own_name,
        str(declared.center),
        Frame(str(declared.frame), str(source)),
        instants,
        np.column_stack([table[column.name] for column in columns]),
        table.lines,
    )
    return Ephemeris(source.path, "CSV", [segment])


_READERS: dict[str, Callable[[Source, str], Ephemeris]] = {
    "CSV": _read_csv,
    "OEM": read_oem,
    "OPM": read_opm,
    "OMM": read_omm,
    "OMM as CSV": read_omm_csv,
    "OMM as JSON": read_omm_json,
    "TLE": _read_tles,
    "SP3": read_sp3,
    "Horizons": read_horizons,
    "STK": read_stk,
    "GMAT": read_gmat,
    "ITC": read_itc,
}
_FROM_SPREADSHEETS = ("CSV", "OMM as CSV", "OMM as JSON", "GMAT")


def _as_declared(segment: Segment, source: Source) -> Segment:
    """A declaration may explain a frame that is not known here, but contradicts nothing."""
    declared, frame = source.declared, segment.frame
    if declared.frame is not None:
        wanted = frame_named(declared.frame, str(source))
        try:
            stated = frame_named(frame.name, frame.place)
        except BadInput:
            stated, frame = wanted, dataclasses.replace(frame, name=wanted)
        if stated != wanted:
            raise BadInput(f"{frame.place}: the frame is {frame.name}, but {wanted} is declared.")
    checks: list[tuple[str | None, str, Callable[[str, str], object]]] = [
        (declared.time_scale, segment.instants.scale, scale_named),
        (declared.center, segment.centre, centre_code),
    ]
    for said, own, meaning in checks:
        if said is not None and meaning(said, str(source)) != meaning(own, str(source)):
            raise BadInput(f"{source}: the file says {own}, but {said} is declared.")
    table = declared.earth_orientation or INSTALLED
    covariances = [
        dataclasses.replace(each, frame=dataclasses.replace(each.frame, earth_orientation=table))
        for each in segment.covariances
    ]
    frame = dataclasses.replace(frame, earth_orientation=table)
    return dataclasses.replace(segment, frame=frame, covariances=covariances)


def _parse(source: Source, data: str | bytes) -> Ephemeris:
    kind = "SPK" if isinstance(data, bytes) else format_of(data, source.declared)
    if kind != "CSV":
        source.refuse_declared("columns")
    if kind not in _FROM_SPREADSHEETS:
        source.refuse_declared("date_order")
    if isinstance(data, bytes):
        from flightground.formats.spk import read_spk  # SPICE is slow to load.

        return read_spk(source, data)
    if kind not in _READERS:
        raise BadInput(f"{source}: it is a CCSDS {kind}, and an orbit is needed here.")
    # A copy from a web page has no-break spaces.
    return _READERS[kind](source, data.replace("\N{NO-BREAK SPACE}", " "))


def parse_orbits(source: Source, data: str | bytes) -> Ephemeris:
    """Every object in the file, unless one is declared. `usable` makes one fit for use."""
    ephemeris = _parse(source, data)
    if not ephemeris.segments:
        raise BadInput(f"{source}: this {ephemeris.format} file has no states.")
    if source.declared.object is not None:
        ephemeris = of_object(ephemeris, source.declared.object)
    segments = [_as_declared(segment, source) for segment in ephemeris.segments]
    for segment in segments:
        segment.distinct_rows(source.path)
    return dataclasses.replace(ephemeris, segments=segments)


def read_orbits(source: Source) -> dict[str, Ephemeris]:
    """Of each object, by its name."""
    objects = by_object(parse_orbits(source, read_data(source)))
    return {name: usable(each) for name, each in objects.items()}


def read_orbit(source: Source) -> Ephemeris:
    """Of one object."""
    return usable(only_object(parse_orbits(source, read_data(source))))


def read_satellites(source: Source, count: int, near: Instants | None = None) -> list[Satellite]:
    """A set of mean elements for each object: that nearest the instant, or else its latest.

    Sets that were made by hand often share one number. If `count` objects are wanted, and the
    sets are as many or are no history, each is one.
    """
    data = read_data(source)
    if isinstance(data, str) and format_of(data) == "CSV":
        refuse_foreign_text(source, data)
        return parse_tles(source.path, data)  # It says what is wrong with a damaged one.
    ephemeris = parse_orbits(source, data)
    if ephemeris.format not in ("TLE", "OMM"):
        raise BadInput(
            f"{source}: its format is {ephemeris.format}, and a TLE or an OMM is needed here."
        )
    objects, sets = list(by_object(ephemeris).values()), ephemeris.segments
    epochs = {(each.number, each.instants.counts_ns[0]) for each in sets}
    if len(objects) < count and (len(sets) == count or len(epochs) < len(sets)):
        warn(f"{source}: some element sets share a catalogue number, but each is taken as a craft.")
        objects = [dataclasses.replace(ephemeris, segments=[each]) for each in sets]
    chosen = []
    for orbit in map(usable, objects):
        latest = max((each.instants for each in orbit.segments), key=lambda at: at.counts_ns[0])
        chosen.append(orbit.segments[orbit.element_sets_for(near or latest)[0]])
    return [each.satellite for each in chosen if each.satellite]


def read_prior(source: Source, time_s: float = 0.0) -> tuple[Floats, Floats | None]:
    """The state, in km and km/s in the case's frame, and its covariance if the file has one."""
    reference = source.need_reference("it is an orbit")
    ephemeris = read_orbit(source)
    state, covariance = ephemeris.prior(reference, time_s)
    if covariance is None and any(segment.covariances for segment in ephemeris.segments):
        warn(f"{source}: no covariance is at the prior's time, so none is used.")
    return state, covariance


def read_true_orbit(source: Source, times_s: Floats) -> Floats:
    """Rows of km and km/s in the case's frame, and NaN at times that the file does not reach."""
    if source.declared.frame is None and head_of_long_csv(source):
        return read_truth(source, ORBIT_KM, times_s)
    data = read_data(source)
    is_table = isinstance(data, str) and format_of(data, source.declared) == "CSV"
    if is_table and source.declared.frame is None:
        del data  # A long file should not be in memory twice.
        return read_truth(source, ORBIT_KM, times_s)
    reference = source.need_reference("it is an orbit")
    ephemeris = usable(only_object(parse_orbits(source, data)))
    states = ephemeris.states(reference, times_s)
    missing = np.isnan(states[:, 0])
    if missing.all():
        return ephemeris.require_states(reference, times_s)
    if missing.any():
        first = reference.clock.instants(times_s[missing])
        warn(f"{source}: it has no state at some times, first at {first}, so those have no truth.")
    return states
