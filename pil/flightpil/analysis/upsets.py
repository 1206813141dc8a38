"""Flips a bit in the live state of a sealed build, and sees whether a step reports it."""

import dataclasses
import functools
from typing import Any

import numpy as np

from flightpil.engines.engine import Session
from flightpil.generate.sizing import Sizing
from flightpil.records.navigator import Navigator, Records
from flightpil.records.resized import resized
from flightpil.records.sealing import tables_in_state
from flightpil.records.views import bytes_of
from flightsw.num.seal import SEAL_SLICES
from flightsw.num.status import Status


@functools.cache
def played_sealed(navigator: Navigator) -> Navigator:
    return dataclasses.replace(navigator, played_as=resized(navigator, Sizing(sealed=True)))


def steps_until_reported(session: Session, bit: int, one_input: Records) -> int | None:
    """How many steps ran on the damaged state before one refused it; None if it went unreported
    for longer than the seal allows. The session is then given its sound state again."""
    sound = session.save()
    damaged = sound.copy()
    bytes_of(damaged)[bit // 8] ^= 1 << bit % 8
    session.load(damaged)
    allowed = SEAL_SLICES if bit // 8 in tables_in_state(session.navigator) else 1
    statuses = (session.play(one_input).statuses[0] for _ in range(allowed))
    steps = next((n for n, status in enumerate(statuses) if status == Status.DAMAGED), None)
    session.load(sound)
    return steps


def field_at(record: np.dtype[Any], byte: int, path: str = "state") -> str:
    for name, (field, offset, *_) in (record.fields or {}).items():
        if offset <= byte < offset + field.itemsize:
            return field_at(field.base, (byte - offset) % field.base.itemsize, f"{path}.{name}")
    return path
