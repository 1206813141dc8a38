"""Sightings from pixels: each planet is rendered among the stars, and the star camera measures it.

The star camera runs on host C. It is told only what a craft would know, from cruise's estimate.
"""

import math
from contextlib import ExitStack

import numpy as np
from scipy.spatial.transform import Rotation

from flightground.base.units import ARCSEC_RAD, Floats
from flightground.formats.solar_system import PLANETS, SolarSystem
from flightground.formats.star_list import YEAR_S, unit
from flightground.formats.tdm import angles_of, unit_vectors
from flightground.missions.cruise.settings import Settings
from flightground.missions.cruise.sightings import Sightings
from flightground.missions.stars import settings as stars
from flightground.missions.stars.camera import Frame, Place, frame_inputs, make_config
from flightground.missions.stars.catalogue import build_catalogue
from flightground.missions.stars.render import TrueCamera, joined
from flightground.missions.stars.sky import made_up_sky
from flightpil.base.documents import validate
from flightpil.base.errors import BadInput
from flightpil.engines.host import CEngine
from flightpil.records.navigator import Records, load_navigator
from flightsw.models.beacons import apparent_magnitude
from flightsw.navigators.stars.records import Outcome

_HOST_C = CEngine()
# The craft points the camera to about this part of its field.
_POINTING_SIGMA_FIELDS = 0.05
_SEARCH_SIGMAS = 5.0
# The prediction leaves out light time and aberration.
_LEAST_SEARCH_RAD = 150 * ARCSEC_RAD
# Its lens was calibrated on the ground to 1%, and its centroids to this.
_EXPOSURE = stars.Exposure(true_field_error=0.01)
_CENTROID_SIGMA_PX = 0.005


class Imager(ExitStack):
    def __init__(
        self, source: str, settings: Settings, sky: SolarSystem, random: np.random.Generator
    ) -> None:
        super().__init__()
        own = {
            "image_px": (settings.pixels, settings.pixels),
            "field_of_view_deg": settings.field_of_view_deg,
            "year": float(settings.epoch_tdb.year),
            "centroid_sigma_px": _CENTROID_SIGMA_PX,
            "counts_per_electron": 1.0,
        }
        self._settings = validate(stars.Settings, own, lambda key: f"{source}, for its star camera")
        self._source, self._sky, self._random = source, sky, random
        optics, navigator = self._settings.optics, load_navigator("stars")
        self._camera = TrueCamera.draw(optics, _EXPOSURE, random)
        catalogue = build_catalogue(made_up_sky(), optics, self._settings.year)
        self._session = self.enter_context(_HOST_C.open(navigator))
        self._session.start(make_config(navigator, self._settings, catalogue))
        self.frames = 0

    def _pointed_at(self, direction: Floats) -> Rotation:
        """At any roll."""
        sigma_rad = _POINTING_SIGMA_FIELDS * math.radians(self._settings.field_of_view_deg)
        forward = unit(self._random.normal(direction, sigma_rad))
        right = unit(np.cross(self._random.standard_normal(3), forward))
        return Rotation.from_matrix(np.column_stack([right, np.cross(forward, right), forward]))

    def _sight(
        self, time_s: float, planet: int, seen: Floats, truth: Floats, estimate: Records
    ) -> Records:
        """`seen` is the planet's true apparent direction, and `truth` the probe's state."""
        times_s = np.array([time_s])
        planet_km = self._sky.heliocentric(PLANETS[planet], times_s)[0, :3]
        sun_km_s = self._sky.barycentric("sun", times_s)[0, 3:]
        span_s = time_s - float(estimate["time_s"])
        offset_km = planet_km - estimate["position_km"] - span_s * estimate["velocity_km_s"]
        doubt_rad = float(np.linalg.norm(estimate["position_sigma_km"]) / np.linalg.norm(offset_km))
        predicted = Place(unit(offset_km), _SEARCH_SIGMAS * doubt_rad + _LEAST_SEARCH_RAD)

        attitude, year = (
            self._pointed_at(predicted.direction),
            self._settings.year + time_s / YEAR_S,
        )
        camera, random = self._camera, self._random
        spots = camera.star_spots(made_up_sky(), attitude, year, truth[3:] + sun_km_s, random)
        if seen @ attitude.apply([0.0, 0.0, 1.0]) > math.cos(math.atan(camera.slope)):
            magnitude = np.array([_magnitude(planet, planet_km, truth[:3])])
            spots = joined(spots, camera.spots_of(attitude, seen[None], magnitude))
        velocity_km_s = estimate["velocity_km_s"] + sun_km_s
        frame = Frame(time_s, camera.render(spots, random), None, velocity_km_s, predicted)
        prior = Place(predicted.direction, math.radians(self._settings.tracking_radius_deg))
        inputs = frame_inputs(self._session.navigator, frame, prior)
        output: Records = self._session.play(inputs).outputs[-1]
        return output

    def measure(self, true: Sightings, states: Floats, estimate: Records) -> Sightings:
        """Those of the true sightings that the star camera makes. `estimate` is cruise's output."""
        if true.planets.max() >= len(PLANETS):
            raise BadInput(f"{self._source}: only planets can be rendered, and no asteroid.")
        frames = zip(
            true.times_s.tolist(),
            true.planets.tolist(),
            unit_vectors(true.angles_rad),
            states,
            strict=True,
        )
        outputs = np.array([self._sight(*each, estimate) for each in frames])
        is_sighted = outputs["outcome"] == Outcome.SIGHTED
        self.frames += len(outputs)
        targets = outputs["target"][is_sighted]
        sigmas_rad = np.sqrt(np.trace(targets["covariance"], axis1=1, axis2=2) / 2)
        angles_rad = angles_of(targets["direction"])
        return Sightings(true.times_s[is_sighted], true.planets[is_sighted], angles_rad, sigmas_rad)


def _magnitude(planet: int, planet_km: Floats, probe_km: Floats) -> float:
    range_km, sun_range_km = (
        float(np.linalg.norm(each)) for each in (planet_km - probe_km, planet_km)
    )
    cosine = (planet_km - probe_km) @ planet_km / (range_km * sun_range_km)
    return min(
        apparent_magnitude(planet, range_km, sun_range_km, math.acos(np.clip(cosine, -1, 1))), 30.0
    )
