"""Flies the star camera through simulated frames, or a user's."""

import dataclasses
import functools
import math
from collections.abc import Iterable, Iterator

import numpy as np

from flightground.flight.launch import Launcher
from flightground.flight.mission import Case, Mission
from flightground.formats.star_list import Stars, hipparcos, read_stars
from flightground.formats.track import read_truth, rows_at
from flightground.missions.stars.camera import (
    Frame,
    Place,
    boresight_of,
    frame_inputs,
    make_config,
    strips_of,
)
from flightground.missions.stars.catalogue import build_catalogue
from flightground.missions.stars.files import read_centroids, read_images
from flightground.missions.stars.flight import TRUTH_LABELS, StarsFlight, Truth
from flightground.missions.stars.settings import Settings, Simulation
from flightground.missions.stars.sky import made_up_sky
from flightpil.base.errors import BadInput
from flightpil.engines.recorder import Recorder
from flightsw.navigators.stars.records import Kind, Outcome

StarsCase = Case[Settings, Simulation]


class StarsMission(Mission[Settings, Simulation]):
    settings_model = Settings
    simulation_model = Simulation
    file_keys = ("measurements", "images", "catalogue", "truth")

    def fly(self, case: StarsCase, launch: Launcher) -> StarsFlight:
        settings, stars = case.settings, _stars(case)
        catalogue = build_catalogue(stars, settings.optics, settings.year, settings.magnitude)
        truths: list[Truth] = []
        if case.simulation is None:
            frames = _read(case)
        else:
            from flightground.missions.stars.simulate import simulate  # SciPy is slow to import.

            frames = simulate(case, case.simulation, stars, truths)
            strips = case.simulation.rendered * len(strips_of(settings.image_px))
            launch.expect(strips + 2 * case.simulation.frames)
        kept = _play(launch(make_config(case.navigator, settings, catalogue)), settings, frames)
        truth_at = None
        if truths:
            quaternions = np.array([each.quaternion for each in truths])
            truth_at = functools.partial(
                rows_at, np.array([each.time_s for each in kept]), quaternions
            )
        elif "truth" in case.files:
            truth_at = functools.partial(read_truth, case.files["truth"], TRUTH_LABELS)
        return StarsFlight(launch.log(), truth_at, settings, stars, catalogue, kept, truths)


def _stars(case: StarsCase) -> Stars:
    if "catalogue" in case.files:
        return read_stars(case.files["catalogue"])
    is_made_up = case.simulation is not None and not case.simulation.real_stars
    return made_up_sky() if is_made_up else hipparcos()


def _read(case: StarsCase) -> Iterator[Frame]:
    if ("images" in case.files) == ("measurements" in case.files):
        raise BadInput(
            f"{case.source}: [files] needs either images, a CSV that lists photographs, or "
            "measurements, a CSV of centroids."
        )
    if "images" in case.files:
        return read_images(case.files["images"], case.settings)
    return read_centroids(case.files["measurements"], case.settings)


def _play(recorder: Recorder, settings: Settings, frames: Iterable[Frame]) -> list[Frame]:
    """When tracking, each solution is the next frame's prior. Returns the frames, less pixels."""
    kept, prior = [], None
    for frame in frames:
        inputs = frame_inputs(recorder.session.navigator, frame, prior)
        output = recorder.play(inputs).outputs[inputs["kind"] == Kind.SOLVE][0]
        if settings.method == "tracking" and output["outcome"] == Outcome.SOLVED:
            radius_rad = math.radians(settings.tracking_radius_deg)
            prior = Place(boresight_of(output["quaternion"]), radius_rad)
        kept.append(dataclasses.replace(frame, pixels=None))
    return kept
