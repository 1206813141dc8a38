"""What a cruise may sight: the planets, and then the asteroids of the case's orbit files."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from flightground.base.units import Floats
from flightground.flight.mission import AnyCase
from flightground.formats.ephemeris import Ephemeris
from flightground.formats.frames import Reference
from flightground.formats.orbits import read_orbit
from flightground.formats.solar_system import PLANETS
from flightpil.base.errors import BadInput, suggest


@dataclass(frozen=True)
class Beacons:
    """Each is known by its place in `names`, which is the input's `planet`."""

    asteroids: Sequence[Ephemeris] = ()
    reference: Reference | None = None

    @classmethod
    def of(cls, case: AnyCase, reference: Reference) -> Self:
        sources = [case.data(key, reference) for key in case.listed("asteroids")]
        beacons = cls([read_orbit(source) for source in sources], reference)
        for index, source in enumerate(sources, len(PLANETS)):
            if (name := beacons.names[index]) in beacons.names[:index]:
                raise BadInput(f"{source}: there is already a beacon called {name!r}.")
        return beacons

    @property
    def names(self) -> list[str]:
        """In lower case."""
        return [*PLANETS, *(orbit.segments[0].object.lower() for orbit in self.asteroids)]

    def number(self, name: str, place: str) -> int:
        if name.lower() in self.names:
            return self.names.index(name.lower())
        for number, orbit in enumerate(self.asteroids, len(PLANETS)):
            if orbit.is_called(name):
                return number
        raise BadInput(
            f"{place}: {name!r} is not a planet, nor one of the asteroids in [files]. "
            f"{suggest(name, self.names)}"
        )

    def asteroid_states(self, number: int, times_s: Floats) -> Floats:
        """Rows of km and km/s, heliocentric."""
        assert self.reference is not None
        return self.asteroids[number - len(PLANETS)].require_states(self.reference, times_s)
