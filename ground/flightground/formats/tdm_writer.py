"""Writes angles as a CCSDS tracking data message (503.0-B), in its keyword form."""

import datetime
from collections.abc import Sequence
from pathlib import Path

from flightground.base.units import Floats
from flightground.formats.oem_writer import plain_value
from flightground.formats.times import Instants


def write_tdm(
    path: Path,
    observer: str,
    target: str,
    instants: Instants,
    angles_deg: Floats,
    comments: Sequence[str] = (),
) -> None:
    """A row of right ascension and declination in the ICRF, for each rising instant."""
    lines = [
        "CCSDS_TDM_VERS = 2.0",
        *(f"COMMENT {each}" for each in comments),
        f"CREATION_DATE = {datetime.datetime.now(datetime.UTC):%Y-%m-%dT%H:%M:%S}",
        "ORIGINATOR = flightsw",
        "",
        "META_START",
        f"TIME_SYSTEM = {instants.scale}",
        f"PARTICIPANT_1 = {plain_value(observer)}",
        f"PARTICIPANT_2 = {plain_value(target)}",
        "MODE = SEQUENTIAL",
        "PATH = 2,1",
        "TIMETAG_REF = RECEIVE",
        "ANGLE_TYPE = RADEC",
        "REFERENCE_FRAME = ICRF",
        "META_STOP",
        "",
        "DATA_START",
    ]
    for date, (ra_deg, dec_deg) in zip(instants.texts(), angles_deg.tolist(), strict=True):
        lines += [f"ANGLE_1 = {date} {ra_deg:.9f}", f"ANGLE_2 = {date} {dec_deg:.9f}"]
    path.write_text("\n".join([*lines, "DATA_STOP", ""]), encoding="ascii", newline="\n")
