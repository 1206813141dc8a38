"""The truth at a real date. It shares no code with the flight model, nor its origin.

Both craft are integrated about the Earth, among the Moon, the Sun, Venus and Jupiter of a JPL
kernel. States are given about the Moon, in km and km/s on the ICRF's axes.
"""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.interpolate import CubicHermiteSpline

from flightground.base.units import DAY_S, Floats
from flightground.flight.truth_errors import Burn
from flightground.formats.solar_system import BODIES, GM_KM3_S2, SUN_GM_KM3_S2
from flightground.missions.cislunar.bodies import reference_at, states_of
from flightground.missions.cislunar.jolts import Field
from flightground.missions.integration import integrate
from flightpil.base.errors import BadInput

_PULLING = ("sun", "moon", "venus", "jupiter")
_GM_KM3_S2 = np.array([SUN_GM_KM3_S2, *(GM_KM3_S2[BODIES.index(name)] for name in _PULLING[1:])])
_EARTH_GM_KM3_S2 = GM_KM3_S2[BODIES.index("earth")]
_MOON_RADIUS_KM = 1737.4
# The Moon interpolates to a centimetre.
_SKY_STEP_S = DAY_S / 24


@dataclass(frozen=True)
class Sky:
    epoch: str
    kernel: Path
    end_s: float

    @functools.cached_property
    def _places(self) -> CubicHermiteSpline:
        """From the Earth."""
        times_s = np.linspace(0.0, self.end_s, int(self.end_s / _SKY_STEP_S) + 2)
        reference = reference_at(self.epoch, self.kernel)
        names = [name + " barycenter" * (name == "jupiter") for name in _PULLING]
        states = np.stack([states_of(name, reference, times_s) for name in names], axis=1)
        states -= states_of("earth", reference, times_s)[:, None]
        return CubicHermiteSpline(times_s, states[..., :3], states[..., 3:])

    def moon(self, times_s: Floats) -> Floats:
        """Its states about the Earth."""
        return np.hstack([self._places(times_s)[:, 1], self._places(times_s, 1)[:, 1]])

    def acceleration(self, radiation_km3_s2: float, time_s: float, state: Floats) -> Floats:
        """Of a craft whose state is about the Earth."""
        places = self._places(time_s)
        offsets = places - state[:3]
        distances = np.linalg.norm(offsets, axis=1)
        if distances[1] < _MOON_RADIUS_KM:
            raise BadInput(f"a true orbit hits the Moon on day {time_s / DAY_S:.1f}.")
        direct = (_GM_KM3_S2 / distances**3) @ offsets
        on_the_earth = (_GM_KM3_S2 / np.linalg.norm(places, axis=1) ** 3) @ places
        light = -radiation_km3_s2 * offsets[0] / distances[0] ** 3
        own = -_EARTH_GM_KM3_S2 * state[:3] / np.linalg.norm(state[:3]) ** 3
        return np.asarray(own + direct - on_the_earth + light)

    def field(self) -> Field:
        """About the Moon."""

        def places(times_s: Floats) -> Floats:
            sun, moon = self._places(times_s)[:, :2].swapaxes(0, 1)
            return np.stack([sun - moon, np.zeros_like(moon), -moon], axis=1)

        return Field(np.append(_GM_KM3_S2[:2], _EARTH_GM_KM3_S2), places, np.eye(6, k=3))

    def orbit(
        self,
        start: Floats,
        times_s: Floats,
        radiation_km3_s2: float,
        push_km_s2: Floats | None = None,
        burns: Sequence[Burn] = (),
    ) -> Floats:
        pushes = {} if push_km_s2 is None else {0.0: push_km_s2}
        gravity = functools.partial(self.acceleration, radiation_km3_s2)
        about_earth = integrate(gravity, start + self.moon(np.zeros(1))[0], times_s, pushes, burns)
        return about_earth - self.moon(times_s)


@functools.lru_cache(maxsize=4)
def observer_orbit(
    sky: Sky,
    start: tuple[float, ...],
    radiation_km3_s2: float,
    steps: int,
    period_s: float,
    lead_s: float,
) -> tuple[Sky, Floats, Floats]:
    """The sky, to be shared. The observer at each step, and its state after `lead_s`."""
    times_s = period_s * np.arange(steps + 1, dtype=np.float64)
    observer = sky.orbit(np.array(start), times_s, radiation_km3_s2)
    return sky, observer, sky.orbit(np.array(start), np.array([lead_s]), radiation_km3_s2)[0]
