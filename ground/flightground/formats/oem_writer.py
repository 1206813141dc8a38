"""Writes estimates as a CCSDS OEM, version 2.0, in KVN, with a covariance for each state."""

import datetime
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from flightground.base.notices import gathering
from flightground.base.scientific import scientific
from flightground.base.terminal import progress
from flightground.base.units import Floats
from flightground.formats.frames import Frame, Reference, frame_named, transformed
from flightground.formats.times import Instants, scale_named
from flightground.formats.track import Track
from flightpil.base.errors import BadInput
from flightpil.base.spool import blocks_of, by_blocks

_ROWS_AT_ONCE = 2000
_LOWER = np.tril_indices(6)
_STATE_ENDS = b"     \n"
_COVARIANCE_ENDS = b"".join(b" " * row + b"\n" for row in range(6))
_STANDARD_NAMES = {"ITRF": "ITRF2020", "ECLIPTIC": "ECLIPJ2000"}


@dataclass(frozen=True)
class EstimatedOrbit:
    object: str
    reference: Reference
    track: Track
    """In km and km/s, at rising times."""


@dataclass(frozen=True)
class OemStyle:
    """By default GCRF and UTC about the Earth, and otherwise ICRF and TDB."""

    frame: str | None = None
    time_scale: str | None = None

    @classmethod
    def named(cls, frame: str | None, time_scale: str | None) -> "OemStyle":
        return cls(
            frame and frame_named(frame, "--oem-frame"),
            time_scale and scale_named(time_scale, "--oem-time-scale"),
        )


def plain_value(name: str) -> str:
    """KVN is printable ASCII, a value to a line."""
    return "".join(each if " " <= each <= "~" else "_" for each in name).strip()[:200] or "UNKNOWN"


def _entries(
    head: bytes, dates: NDArray[np.bytes_], end: bytes, numbers: Floats, ends: bytes
) -> bytes:
    """For each row: `head`, its date and `end`, and then each number with the byte that ends it."""
    texts = scientific(numbers)
    texts[..., -1] = np.frombuffer(ends, np.uint8)
    starts = np.strings.add(np.strings.add(head, dates), end)
    rows = np.hstack([starts[:, None].view(np.uint8), texts.reshape(len(texts), -1)])
    return rows.tobytes().replace(b"\0", b"")


def write_oem(path: Path, orbit: EstimatedOrbit, style: OemStyle) -> None:
    reference, track = orbit.reference, orbit.track
    about_earth = reference.centre == "EARTH"
    frame = style.frame or ("GCRF" if about_earth else "ICRF")
    scale = style.time_scale or ("UTC" if about_earth else "TDB")
    if frame == "ITRF" and not about_earth:
        raise BadInput(f"--oem-frame: ITRF is for orbits about the Earth, not {reference.centre}.")
    instants = reference.clock.instants(track.times_s).on(scale)
    axes = Frame(frame, "--oem-frame")
    first, last = instants[[0, -1]].texts()
    header = [
        "CCSDS_OEM_VERS = 2.0",
        f"CREATION_DATE = {datetime.datetime.now(datetime.UTC):%Y-%m-%dT%H:%M:%S}",
        "ORIGINATOR = flightsw",
        "",
        "META_START",
        "COMMENT A filter's estimates, which jump at each update. Do not interpolate them.",
        f"OBJECT_NAME = {plain_value(orbit.object)}",
        "OBJECT_ID = UNKNOWN",
        f"CENTER_NAME = {reference.centre}",
        f"REF_FRAME = {_STANDARD_NAMES.get(frame, frame)}",
        f"TIME_SYSTEM = {scale}",
        f"START_TIME = {first}",
        f"STOP_TIME = {last}",
        "META_STOP",
    ]

    def turns_at(counts_ns: NDArray[np.int64]) -> Floats:
        return reference.frame.to(axes, Instants(scale, counts_ns))

    def dates_at(counts_ns: NDArray[np.int64]) -> NDArray[np.bytes_]:
        return Instants(scale, counts_ns).ascii_texts()

    counts_ns, count = instants.counts_ns, len(instants)
    # Any doubt about the frame at these dates is told once, of the whole span.
    turns_at(counts_ns[np.linspace(0, count - 1, min(count, _ROWS_AT_ONCE)).astype(int)])
    is_long = count > 10 * _ROWS_AT_ONCE
    with (
        gathering(),
        path.open("wb") as file,
        progress(f"writing {path.name}", 3 * count, is_long) as bar,
    ):
        dates = by_blocks(dates_at, counts_ns, rows=_ROWS_AT_ONCE)
        bar.advance(count)
        file.write("\n".join([*header, "", ""]).encode("ascii"))
        for when, texts, states in blocks_of(counts_ns, dates, track.states, rows=_ROWS_AT_ONCE):
            file.write(_entries(b"", texts, b" ", transformed(turns_at(when), states), _STATE_ENDS))
            bar.advance(len(when))
        file.write(b"\nCOVARIANCE_START\n")
        for when, texts, covariances in blocks_of(
            counts_ns, dates, track.covariances, rows=_ROWS_AT_ONCE
        ):
            turns = turns_at(when)
            lower = (turns @ covariances @ turns.mT)[:, *_LOWER]
            file.write(_entries(b"EPOCH = ", texts, b"\n", lower, _COVARIANCE_ENDS))
            bar.advance(len(when))
        file.write(b"COVARIANCE_STOP\n")
