"""The numerical truths: brahe's in low orbit, a simpler one without it, and one for high orbits."""

import datetime
import functools
import importlib
import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from flightground.base.units import DAY_S, Floats
from flightground.formats.frames import rtn_axes
from flightground.missions.rendezvous import atmosphere
from flightground.missions.rendezvous.high_orbit import high_forces
from flightground.missions.rendezvous.settings import Simulation
from flightground.missions.rendezvous.zonal import ALL_ZONALS, gravity_m_s2
from flightpil.base.errors import BadInput
from flightsw.models.mean_orbit import ORBIT_RADIUS_M
from flightsw.navigators.rendezvous.records import MAX_LOW_AXIS_M

_FIELD_DEGREE = 30
# brahe is stopped this often, to see whether the craft is still in orbit.
_CHECK_PERIOD_S = 600.0
_REENTRY_RADIUS_M = ORBIT_RADIUS_M + 110e3
_REENTRY = "a simulated craft re-enters. Raise the orbit, or shorten the run."


@dataclass(frozen=True)
class Leg:
    """A craft that is about to coast."""

    start_s: float
    craft: Floats
    """Inertial position and velocity, in m and m/s."""
    ballistic_m2_kg: float
    radiation_m2_kg: float = 0.0
    push_m_s2: tuple[float, ...] = (0.0, 0.0, 0.0)
    """Steady in the craft's own RTN."""

    def pushed_m_s2(self, craft: Floats) -> Floats:
        return np.asarray(self.push_m_s2 @ rtn_axes(craft)) if any(self.push_m_s2) else np.zeros(3)


Propagator = Callable[[Simulation, Leg, Floats], Floats]
"""Gives the craft at times after the leg's start, in s, which do not fall."""


def coast_with_brahe(simulation: Simulation, leg: Leg, elapsed_s: Floats) -> Floats:
    """Under the GGM05S field and NRLMSISE-00 drag."""
    import brahe

    flux = simulation.solar_flux_sfu
    # Constant providers need no download. The density model reads Ap and the flux, not Kp.
    weather = brahe.StaticSpaceWeatherProvider.from_values(
        3.0, simulation.geomagnetic_ap, flux, flux, 100
    )
    brahe.set_global_space_weather_provider(weather)
    brahe.set_global_eop_provider(brahe.StaticEOPProvider.from_zero())
    value = brahe.ParameterSource.value
    forces = brahe.ForceModelConfig(
        gravity=brahe.GravityConfiguration.spherical_harmonic(
            _FIELD_DEGREE, _FIELD_DEGREE, brahe.GravityModelType.GGM05S
        ),
        drag=brahe.DragConfiguration(
            brahe.AtmosphericModel.NRLMSISE00, value(leg.ballistic_m2_kg), value(1.0)
        ),
        mass=value(1.0),
        # This keeps the pole on z, which is how the navigator's frame is defined.
        frame_transform=brahe.FrameTransformationModel.EARTH_ROTATION_ONLY,
    )
    accuracy = brahe.NumericalPropagationConfig.default().with_abs_tol(1e-9).with_rel_tol(1e-12)
    epoch_utc = simulation.epoch_utc + datetime.timedelta(seconds=leg.start_s)
    seconds = float(epoch_utc.second), 1e3 * epoch_utc.microsecond
    epoch = brahe.Epoch.from_datetime(*epoch_utc.timetuple()[:5], *seconds, brahe.TimeSystem.UTC)
    propagator = brahe.NumericalOrbitPropagator(
        epoch, leg.craft, accuracy.with_max_step(30.0), forces
    )
    stops_s = np.union1d(elapsed_s, np.arange(0.0, elapsed_s[-1], _CHECK_PERIOD_S))
    crafts = np.empty((len(stops_s), 6))
    for row, stop_s in enumerate(stops_s.tolist()):
        propagator.propagate_to(epoch + stop_s)
        crafts[row] = propagator.current_state()
        if not np.linalg.norm(crafts[row, :3]) > _REENTRY_RADIUS_M:
            raise BadInput(_REENTRY)
    crafts = crafts[np.searchsorted(stops_s, elapsed_s)]
    if any(leg.push_m_s2):
        # brahe is very slow with a force from Python, so the simpler truth says what the push does.
        crafts += coast_simply(simulation, leg, elapsed_s)
        crafts -= coast_simply(simulation, replace(leg, push_m_s2=(0.0, 0.0, 0.0)), elapsed_s)
    return crafts


def coast_simply(simulation: Simulation, leg: Leg, elapsed_s: Floats) -> Floats:
    """Under J2 to J6 and the drag of an exponential atmosphere."""
    temperature_k = atmosphere.temperature_k(simulation.solar_flux_sfu, simulation.geomagnetic_ap)

    def drag_m_s2(_time_s: float, craft: Floats) -> Floats:
        return atmosphere.drag_m_s2(craft, leg.ballistic_m2_kg, temperature_k)

    return _integrate(drag_m_s2, leg, elapsed_s)


def coast_high(simulation: Simulation, leg: Leg, elapsed_s: Floats) -> Floats:
    """Under J2 to J6, the equator's ellipse, the Sun, the Moon and radiation pressure."""
    forces = high_forces(simulation.epoch_utc, math.ceil((leg.start_s + elapsed_s[-1]) / DAY_S))

    def others_m_s2(time_s: float, craft: Floats) -> Floats:
        return forces.acceleration_m_s2(leg.start_s + time_s, craft[:3], leg.radiation_m2_kg)

    return _integrate(others_m_s2, leg, elapsed_s)


def coast_back(craft: Floats, before_s: Floats) -> Floats:
    """The craft at rising times under 0, for a clock that is early. Zonal gravity serves for those
    few minutes, and in it a craft that is turned round retraces its path."""
    turned = np.repeat([1.0, -1.0], 3)
    leg = Leg(0.0, turned * craft, 0.0)
    return np.asarray(turned * _integrate(lambda *_: np.zeros(3), leg, -before_s[::-1])[::-1])


def _integrate(
    others_m_s2: Callable[[float, Floats], Floats], leg: Leg, elapsed_s: Floats
) -> Floats:
    from scipy.integrate import DOP853  # SciPy is slow to import.

    def rates(time_s: float, craft: Floats) -> Floats:
        small_m_s2 = others_m_s2(time_s, craft) + leg.pushed_m_s2(craft)
        return np.concatenate([craft[3:], gravity_m_s2(craft[:3], ALL_ZONALS) + small_m_s2])

    solver = DOP853(rates, 0.0, leg.craft, float(elapsed_s[-1]), rtol=1e-12, atol=1e-9)
    crafts = np.tile(leg.craft, (len(elapsed_s), 1))
    while solver.t < elapsed_s[-1]:
        start_s = solver.t
        solver.step()
        if solver.status == "failed" or not np.linalg.norm(solver.y[:3]) > _REENTRY_RADIUS_M:
            raise BadInput(_REENTRY)
        if (passed := (elapsed_s > start_s) & (elapsed_s <= solver.t)).any():
            crafts[passed] = solver.dense_output()(elapsed_s[passed]).T
    return crafts


@functools.cache
def installed_propagator() -> Propagator:
    try:
        importlib.import_module("brahe")
    except ImportError:
        return coast_simply
    return coast_with_brahe


def propagator_for(simulation: Simulation) -> Propagator:
    is_high = 1e3 * (simulation.true_a_km or 0.0) > MAX_LOW_AXIS_M
    return coast_high if is_high else installed_propagator()
