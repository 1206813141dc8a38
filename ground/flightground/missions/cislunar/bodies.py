"""A case at a real date: its frame, and where the Earth and the Sun are in it."""

from pathlib import Path

from flightground.base.units import Floats
from flightground.formats.frames import Frame, Reference
from flightground.formats.times import Clock
from flightpil.records.navigator import Records


def reference_at(epoch: str, kernel: Path) -> Reference:
    return Reference(Clock.parse(epoch), Frame("ICRF", "[settings]"), "MOON", kernel)


def states_of(body: str, reference: Reference, times_s: Floats) -> Floats:
    return reference.states_of_centre(body, reference.clock.instants(times_s), "[settings]")


def fill_bodies(bodies: Records, reference: Reference, times_s: Floats) -> None:
    for body in ("earth", "sun"):
        states = states_of(body, reference, times_s).reshape(*bodies.shape, 6)
        bodies[f"{body}_km"], bodies[f"{body}_km_s"] = states[..., :3], states[..., 3:]
