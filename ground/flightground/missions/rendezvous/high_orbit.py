"""The forces that matter far from the Earth, beside its zonal gravity. The frame is TEME."""

import datetime
import functools
import math

import erfa
import numpy as np
from scipy import constants

from flightground.base.units import DAY_S, Floats
from flightground.formats.frames import Reference
from flightground.formats.solar_system import GM_KM3_S2, SUN_GM_KM3_S2
from flightground.missions.radiation import ball_radiation_km3_s2
from flightsw.models.mean_orbit import ORBIT_GM_M3_S2, ORBIT_RADIUS_M

_GM_M3_S2 = 1e9 * np.array([[SUN_GM_KM3_S2], [GM_KM3_S2[-1]]])
_SUN_RADIUS_M = 6.957e8
# The equator's ellipse, which a geostationary craft always sees from one side.
_J22 = 1.8156e-6
_J22_LONGITUDE_RAD = math.radians(-14.93)
_EARTH_RATE_RAD_S = 7.292115e-5
_SAMPLES_A_DAY = 24


class HighForces:
    """From the epoch for so many days, with the Sun and Moon of DE421."""

    def __init__(self, epoch_utc: datetime.datetime, days: int) -> None:
        from scipy.interpolate import CubicSpline  # SciPy is slow to import.

        reference = Reference.about_earth(f"{epoch_utc.isoformat()} UTC", "TEME")
        assert reference is not None
        times_s = np.arange(-2, _SAMPLES_A_DAY * days + 3) * DAY_S / _SAMPLES_A_DAY
        instants = reference.clock.instants(times_s)
        bodies_km = [
            reference.states_of_centre(body, instants, "epoch_utc")[:, :3]
            for body in ("SUN", "MOON")
        ]
        self._bodies_m = CubicSpline(times_s, 1e3 * np.stack(bodies_km, axis=1))
        sidereal_rad = erfa.gmst82(*reference.clock.epoch.on("UTC").julian_dates())
        self._long_axis_rad = float(sidereal_rad[0]) + _J22_LONGITUDE_RAD

    def _ellipse_m_s2(self, time_s: float, position_m: Floats) -> Floats:
        twice_rad = 2 * (self._long_axis_rad + _EARTH_RATE_RAD_S * time_s)
        cosine, sine, (x, y, _) = math.cos(twice_rad), math.sin(twice_rad), position_m
        half_slope_m = np.array([cosine * x + sine * y, sine * x - cosine * y, 0.0])
        square_m2 = position_m @ position_m
        size = 3 * ORBIT_GM_M3_S2 * _J22 * ORBIT_RADIUS_M**2 / square_m2**2.5
        outward_m = (half_slope_m @ position_m) / square_m2 * position_m
        return np.asarray(size * (2 * half_slope_m - 5 * outward_m))

    def acceleration_m_s2(
        self, time_s: float, position_m: Floats, radiation_m2_kg: float
    ) -> Floats:
        """`radiation_m2_kg` is the craft's reflectivity times its area over its mass."""
        bodies_m = self._bodies_m(time_s)
        fields = _inverse_square(bodies_m - position_m)
        tides = (_GM_M3_S2 * (fields - _inverse_square(bodies_m))).sum(axis=0)
        light_m3_s2 = constants.giga * ball_radiation_km3_s2(1.0, radiation_m2_kg, 1.0)
        light = -sunlit_share(position_m, bodies_m[0]) * light_m3_s2 * fields[0]
        return np.asarray(tides + light + self._ellipse_m_s2(time_s, position_m))


def _inverse_square(vectors: Floats) -> Floats:
    return np.asarray(vectors / (vectors * vectors).sum(axis=1, keepdims=True) ** 1.5)


def sunlit_share(position_m: Floats, sun_m: Floats) -> float:
    """Of the Sun's disc that shows beside the Earth, whose edge is taken as straight."""
    radius_m, to_sun_m = math.hypot(*position_m), sun_m - position_m
    distance_m = math.hypot(*to_sun_m)
    cosine = min(max(-float(position_m @ to_sun_m) / (radius_m * distance_m), -1.0), 1.0)
    clear_rad = math.acos(cosine) - math.asin(min(ORBIT_RADIUS_M / radius_m, 1.0))
    clear = min(max(clear_rad * distance_m / _SUN_RADIUS_M, -1.0), 1.0)
    return 0.5 + (math.asin(clear) + clear * math.sqrt(1.0 - clear * clear)) / math.pi


high_forces = functools.lru_cache(maxsize=4)(HighForces)
