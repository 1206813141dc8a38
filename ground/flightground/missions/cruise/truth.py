"""The true cruise, sharing no code with the filter.

The orbit comes from SciPy's DOP853 and the JPL kernel itself. States are heliocentric,
ecliptic J2000, km.
"""

import datetime
import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.integrate import cumulative_trapezoid, solve_ivp
from scipy.interpolate import CubicHermiteSpline
from scipy.signal import lfilter

from flightground.base.units import DAY_S
from flightground.flight.truth_errors import Burn
from flightground.formats.solar_system import BODIES, GM_KM3_S2, SUN_GM_KM3_S2, SolarSystem
from flightground.formats.track import Floats
from flightground.missions.cruise.views import Views
from flightground.missions.integration import integrate
from flightpil.base.errors import BadInput

# Samples of the planets and of the random accelerations. The Moon interpolates to a few metres.
SKY_STEP_S = DAY_S / 8
MAX_NOISE_STEP_S = 3600.0
# Inside these the point masses would stall the integrator, and the probe has crashed anyway.
SUN_RADIUS_KM = 696_000.0
SMALLEST_RADIUS_KM = 1700.0


@dataclass(frozen=True)
class World:
    """All that fixes the undisturbed orbit, which the runs of a campaign share."""

    kernel: Path
    epoch_tdb: datetime.datetime
    start: tuple[float, ...]
    end_s: float
    radiation_km3_s2: float
    third_bodies: bool


class Orbit:
    """The undisturbed orbit and its transition matrix."""

    def __init__(self, world: World) -> None:
        self.world = world
        self.sky = SolarSystem(world.kernel, world.epoch_tdb)
        times_s = np.linspace(0.0, world.end_s, int(world.end_s / SKY_STEP_S) + 2)
        bodies = np.stack([self.sky.heliocentric(body, times_s) for body in BODIES], axis=1)
        self._bodies = CubicHermiteSpline(times_s, bodies[..., :3], bodies[..., 3:])
        self._gm = np.array(GM_KM3_S2) * world.third_bodies
        tolerances = np.concatenate([np.repeat([1e-6, 1e-12], 3), np.full(36, 1e-3)])
        solution = solve_ivp(
            self._slope,
            (0.0, world.end_s),
            np.concatenate([world.start, np.eye(6).ravel()]),
            method="DOP853",
            rtol=1e-12,
            atol=tolerances,
            max_step=2 * DAY_S,
            dense_output=True,
        )
        if solution.sol is None or not solution.success:
            raise BadInput(f"the true orbit cannot be integrated: {solution.message}")
        self._solution = solution.sol

    def gravity(self, time_s: float, position_km: Floats) -> tuple[Floats, Floats]:
        """The acceleration, and its gradient by the position."""
        bodies = self._bodies(time_s)
        offsets = np.vstack([bodies, np.zeros(3)]) - position_km
        distances = np.linalg.norm(offsets, axis=1)
        if distances[-1] < SUN_RADIUS_KM or distances.min() < SMALLEST_RADIUS_KM:
            struck = (*BODIES, "sun")[distances.argmin()]
            raise BadInput(f"the true orbit hits {struck} on day {time_s / DAY_S:.1f}.")
        pulls = np.append(self._gm, SUN_GM_KM3_S2 - self.world.radiation_km3_s2) / distances**3
        on_the_sun = (self._gm / np.linalg.norm(bodies, axis=1) ** 3) @ bodies
        gradient = 3 * (offsets.T * pulls / distances**2) @ offsets - pulls.sum() * np.eye(3)
        return pulls @ offsets - on_the_sun, gradient

    def _slope(self, time_s: float, values: Floats) -> Floats:
        acceleration, gradient = self.gravity(time_s, values[:3])
        transition = values[6:].reshape(6, 6)
        parts = [
            values[3:6],
            acceleration,
            transition[3:].ravel(),
            (gradient @ transition[:3]).ravel(),
        ]
        return np.concatenate(parts)

    def pushed(
        self, times_s: Floats, pushes_km_s2: Mapping[float, Floats], burns: Sequence[Burn]
    ) -> Floats:
        """The states under an acceleration that holds from each time on, and through burns."""

        def gravity(time_s: float, state: Floats) -> Floats:
            return self.gravity(time_s, state[:3])[0]

        return integrate(gravity, np.array(self.world.start), times_s, pushes_km_s2, burns)

    def at(self, times_s: Floats) -> tuple[Floats, Floats]:
        """States, and transition matrices from time 0."""
        values = self._solution(times_s).T
        return values[:, :6], values[:, 6:].reshape(-1, 6, 6)


class Cruise:
    """The orbit at the times of a schedule."""

    def __init__(self, world: World, times_s: Floats, correlation_time_s: float) -> None:
        self.orbit = Orbit(world)
        self.times_s = times_s
        self._correlation_time_s = correlation_time_s
        self.undisturbed, self._transitions = self.orbit.at(times_s)
        self.views = Views(self.orbit.sky, times_s, self.undisturbed)
        step_s = min(MAX_NOISE_STEP_S, correlation_time_s / 8)
        self.noise_times_s = np.linspace(0.0, world.end_s, int(world.end_s / step_s) + 2)
        # What an impulse at each time is worth as a change of the first state.
        self._impulses = np.linalg.inv(self.orbit.at(self.noise_times_s)[1])[:, :, 3:]

    def draw_accelerations(
        self, sigmas_km_s2: Sequence[float], random: np.random.Generator
    ) -> Floats:
        """The sum of steady Gauss-Markov processes, sampled exactly at `noise_times_s`."""
        kept = np.exp(-self.noise_times_s[1] / self._correlation_time_s)
        shocks = random.standard_normal((len(self.noise_times_s), 3)) * np.linalg.norm(sigmas_km_s2)
        shocks[1:] *= np.sqrt(1 - kept**2)
        return np.asarray(lfilter([1.0], [1.0, -kept], shocks, axis=0))

    def shifts(self, accelerations_km_s2: Floats) -> Floats:
        """What they do to the orbit. That is tens of km, so the first-order change is enough."""
        rates = np.einsum("tij,tj->ti", self._impulses, accelerations_km_s2)
        shifts = cumulative_trapezoid(rates, self.noise_times_s, axis=0, initial=0)
        shifts_now = CubicHermiteSpline(self.noise_times_s, shifts, rates)(self.times_s)
        return np.asarray(np.einsum("tij,tj->ti", self._transitions, shifts_now))


@functools.lru_cache(maxsize=4)
def shared_cruise(world: World, times_s: bytes, correlation_time_s: float) -> Cruise:
    return Cruise(world, np.frombuffer(times_s), correlation_time_s)
