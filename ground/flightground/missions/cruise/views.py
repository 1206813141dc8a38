"""The true sightings of a cruise, sharing no code with the filter.

They are worked out about the solar system's barycentre, with ERFA's aberration. States are
heliocentric, ecliptic J2000, km.
"""

import erfa
import numpy as np
from scipy import constants

from flightground.base.units import Floats
from flightground.formats.solar_system import PLANETS, SolarSystem
from flightground.missions.cruise.beacons import Beacons

LIGHT_KM_S = constants.c / 1e3
AU_KM = constants.au / 1e3


class Views:
    """From near a usual path, at the times of a schedule. The runs of a campaign share it."""

    def __init__(self, sky: SolarSystem, times_s: Floats, usual: Floats) -> None:
        self._sky, self._times_s, self._usual = sky, times_s, usual
        self._sun = sky.barycentric("sun", times_s)
        self._planets: dict[int, Floats] = {}

    def _emitted(self, beacons: Beacons, number: int, rows: slice) -> Floats:
        """The beacon's barycentric state when it sent the light that reaches the usual path."""
        times_s, probe_km = self._times_s[rows], self._usual[rows, :3] + self._sun[rows, :3]
        delays_s = np.zeros(len(times_s))
        for _ in range(4):  # Each pass gains a factor of 10,000.
            sent_s = times_s - delays_s
            if number < len(PLANETS):
                states = self._sky.barycentric(PLANETS[number], sent_s)
            else:
                states = beacons.asteroid_states(number, sent_s)
                states += self._sky.barycentric("sun", sent_s)
            delays_s = np.linalg.norm(states[:, :3] - probe_km, axis=1) / LIGHT_KM_S
        return states

    def _places(
        self, beacons: Beacons, number: int, rows: slice, path: Floats, late_s: float
    ) -> Floats:
        """Where it is seen from another path, and so much later. Both change it to first order."""
        if number < len(PLANETS) and number not in self._planets:
            self._planets[number] = self._emitted(beacons, number, slice(None))
        is_shared = number in self._planets
        emitted = self._planets[number][rows] if is_shared else self._emitted(beacons, number, rows)
        from_sun_km = emitted[:, :3] - self._sun[rows, :3]
        usual_km = np.linalg.norm(from_sun_km - self._usual[rows, :3], axis=1, keepdims=True)
        probe_km = path[rows, :3] + late_s * (path[rows, 3:] + self._sun[rows, 3:])
        later_s = np.full_like(usual_km, late_s)
        for _ in range(2):
            offsets_km = from_sun_km + later_s * emitted[:, 3:] - probe_km
            further_km = np.linalg.norm(offsets_km, axis=1, keepdims=True) - usual_km
            later_s = late_s - further_km / LIGHT_KM_S
        return np.asarray(emitted[:, :3] + later_s * emitted[:, 3:])

    def angles(
        self,
        beacons: Beacons,
        number: int,
        rows: slice,
        path: Floats,
        shifts: Floats,
        late_s: float,
    ) -> Floats:
        """Azimuth and elevation without noise, at those rows of the schedule and `late_s` after.

        The probe is on `path`, but for `shifts`, which are too small to change the light time.
        """
        states = path[rows] + shifts[rows]
        probe = states + self._sun[rows]
        offsets_km = self._places(beacons, number, rows, path, late_s) - probe[:, :3]
        offsets_km -= late_s * probe[:, 3:]
        directions = offsets_km / np.linalg.norm(offsets_km, axis=1, keepdims=True)
        speeds = probe[:, 3:] / LIGHT_KM_S
        sun_au = np.linalg.norm(states[:, :3], axis=1) / AU_KM
        seen = erfa.ab(directions, speeds, sun_au, np.sqrt(1 - (speeds**2).sum(axis=1)))
        return np.column_stack(erfa.c2s(seen))
