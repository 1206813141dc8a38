"""Writes estimates as a CCSDS OEM, version 2.0, in KVN, with a covariance for each state."""

import datetime
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from flightground.base.terminal import tracked
from flightground.formats.frames import Frame, Reference, frame_named, transformed
from flightground.formats.times import scale_named
from flightground.formats.track import Track
from flightpil.base.errors import BadInput

_ROWS_AT_ONCE = 2000
_STATE = "{} " + " ".join(["{:.15e}"] * 6) + "\n"
_COVARIANCE = "EPOCH = {}\n" + "".join(" ".join(["{:.15e}"] * row) + "\n" for row in range(1, 7))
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


def write_oem(path: Path, orbit: EstimatedOrbit, style: OemStyle) -> None:
    reference, track = orbit.reference, orbit.track
    about_earth = reference.centre == "EARTH"
    frame = style.frame or ("GCRF" if about_earth else "ICRF")
    scale = style.time_scale or ("UTC" if about_earth else "TDB")
    if frame == "ITRF" and not about_earth:
        raise BadInput(f"--oem-frame: ITRF is for orbits about the Earth, not {reference.centre}.")
    instants = reference.clock.instants(track.times_s).on(scale)
    turns = reference.frame.to(Frame(frame, "--oem-frame"), instants)
    turns = np.broadcast_to(turns, (len(instants), 6, 6))
    parts = [slice(first, first + _ROWS_AT_ONCE) for first in range(0, len(turns), _ROWS_AT_ONCE)]
    dates = instants.texts()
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
        f"START_TIME = {dates[0]}",
        f"STOP_TIME = {dates[-1]}",
        "META_STOP",
    ]
    with path.open("w", encoding="ascii", newline="\n") as file:
        file.write("\n".join(header) + "\n\n")
        for rows in tracked(parts, f"writing {path.name}: states", every=10):
            states = transformed(turns[rows], track.states[rows])
            file.writelines(map(_STATE.format, dates[rows], *states.T.tolist()))
        file.write("\nCOVARIANCE_START\n")
        for rows in tracked(parts, f"writing {path.name}: covariances", every=10):
            turned = turns[rows] @ track.covariances[rows] @ turns[rows].mT
            lower = turned[:, *np.tril_indices(6)]
            file.writelines(map(_COVARIANCE.format, dates[rows], *lower.T.tolist()))
        file.write("COVARIANCE_STOP\n")
