"""Flies the pose navigator through a simulated approach or a user's files."""

import dataclasses
import functools
import math

import numpy as np
from numpy.typing import NDArray

from flightground.flight.launch import Launcher
from flightground.flight.mission import Case, Mission
from flightground.flight.operations import Operator
from flightground.flight.states import estimate_of
from flightground.formats.track import Floats, read_truth, rows_at
from flightground.missions.pose.config import make_config
from flightground.missions.pose.flight import PoseFlight
from flightground.missions.pose.folders import read_images
from flightground.missions.pose.measurements import read_attitudes, read_detections
from flightground.missions.pose.recording import (
    TRUTH_LABELS,
    Attitudes,
    Detections,
    Images,
    Recording,
)
from flightground.missions.pose.settings import Settings, Simulation
from flightground.missions.pose.tiles import asked_for, frame_inputs
from flightground.missions.pose.weights import Weights, built_in_weights, read_weights
from flightground.missions.prior import require_prior
from flightpil.base.errors import BadInput
from flightpil.base.spool import by_blocks, rows_in_block
from flightpil.records.navigator import Navigator, Records
from flightsw.navigators.pose.records import Kind

PoseCase = Case[Settings, Simulation]
_STEPS_PER_TRACKED_FRAME = 9
_PRIOR_KEYS = ("position_m", "velocity_m_s", "quaternion", "rate_rad_s")


class PoseMission(Mission[Settings, Simulation]):
    settings_model = Settings
    simulation_model = Simulation
    file_keys = ("measurements", "frames", "depths", "attitudes", "truth", "weights")

    def fly(self, case: PoseCase, launch: Launcher) -> PoseFlight:
        if case.simulation is None:
            settings, recording = case.settings, _read(case)
        else:
            from flightground.missions.pose.simulate import simulate  # SciPy is slow to import.

            settings, recording = simulate(case, case.simulation)
        own_weights = case.files.get("weights")
        weights = read_weights(own_weights) if own_weights else built_in_weights()
        settings = _calibrated(case, settings, recording, weights)
        fixes = _attitude_inputs(case.navigator, settings, recording.attitudes)
        if isinstance(recording.frames, Images):
            launch.expect(_STEPS_PER_TRACKED_FRAME * len(recording.times_s))
            recorder = launch(make_config(case.navigator, settings, weights))
            operator = Operator(recorder, settings, unit_m_s=1.0)
            _play_images(operator, settings, recording.times_s, recording.frames, fixes)
        else:
            inputs = _detection_inputs(case.navigator, recording.times_s, recording.frames, fixes)
            launch.expect(len(inputs))
            recorder = launch(make_config(case.navigator, settings, None))
            Operator(recorder, settings, unit_m_s=1.0).play(inputs)
        truth, times_s = recording.truth, recording.times_s
        truth_at = None if truth is None else functools.partial(rows_at, times_s, truth)
        return PoseFlight(launch.log(), truth_at, settings, recording, own_weights)


def _read_frames(case: PoseCase) -> tuple[Floats, Detections | Images]:
    settings, files = case.settings, case.files
    if ("frames" in files) == ("measurements" in files):
        raise BadInput(
            f"{case.source}: [files] needs either measurements, a CSV file of detections, or "
            "frames, a folder of PNG files."
        )
    if "measurements" in files:
        return read_detections(files["measurements"], settings, case.source)
    if not settings.pixels_only and "depths" not in files:
        raise BadInput(
            f"{case.source}: [files] needs depths, a folder of depth maps. With no depth sensor, "
            "set pixels_only = true."
        )
    depths = None if settings.pixels_only else files["depths"]
    return read_images(files["frames"], depths, settings, case.source)


def _read(case: PoseCase) -> Recording:
    require_prior(case.source, case.settings, _PRIOR_KEYS, "the target's at time 0")
    times_s, frames = _read_frames(case)
    recording = Recording(times_s, frames, Attitudes(), None)
    if path := case.files.get("attitudes"):
        recording = dataclasses.replace(recording, attitudes=read_attitudes(path, times_s[-1]))
    if path := case.files.get("truth"):
        truth = read_truth(path, TRUTH_LABELS, times_s)
        estimate = estimate_of(case.navigator)
        assert estimate is not None
        estimate.require_unit_quaternions(str(path), times_s, truth)
        recording = dataclasses.replace(recording, truth=truth)
    return recording


def _calibrated(
    case: PoseCase, settings: Settings, recording: Recording, weights: Weights
) -> Settings:
    """With the covariance from repeated detections, unless it is given or there is no depth."""
    if settings.point_covariance_m2 is not None or settings.pixels_only:
        return settings
    from flightground.missions.pose.calibrate import point_covariance

    covariance = point_covariance(case.navigator, settings, recording.frames, weights)
    if covariance is not None:
        rows = tuple(map(tuple, covariance.tolist()))
        return settings.model_copy(update={"point_covariance_m2": rows})
    if settings.method != "consistent":
        raise BadInput(
            f"{case.source}: found no frame with three corners that have depths, so "
            "point_covariance_m2 cannot be measured. Give it in [settings]."
        )
    return settings


def _attitude_inputs(navigator: Navigator, settings: Settings, attitudes: Attitudes) -> Records:
    inputs = navigator.new("input", len(attitudes.times_s))
    inputs["kind"] = Kind.ATTITUDE
    inputs["time_s"] = attitudes.times_s
    inputs["quaternion"] = attitudes.quaternions
    inputs["attitude_sigma_rad"] = math.radians(settings.attitude_sigma_deg)
    return inputs


def _detection_inputs(
    navigator: Navigator, times_s: Floats, detections: Detections, fixes: Records
) -> Records:
    """An attitude goes before the frame that has its time."""

    def measures(block_s: Floats, counts: NDArray[np.integer], values: Floats) -> Records:
        inputs = navigator.new("input", len(block_s))
        inputs["kind"], inputs["time_s"], inputs["detection_count"] = Kind.MEASURE, block_s, counts
        inputs["detections"][:, : values.shape[1]] = values
        return inputs

    rows = rows_in_block(navigator.new("input", 1))
    inputs = by_blocks(measures, times_s, detections.counts, detections.values, rows=rows)
    return (
        np.insert(inputs, np.searchsorted(times_s, fixes["time_s"]), fixes)
        if len(fixes)
        else inputs
    )


def _play_images(
    operator: Operator, settings: Settings, times_s: Floats, images: Images, fixes: Records
) -> None:
    """In closed loop: the navigator is sent the parts of each image that it asks for."""
    navigator = operator.navigator
    budget = settings.tile_budget or 0
    frames_of_fixes = np.searchsorted(times_s, fixes["time_s"])
    for index, time_s in enumerate(times_s.tolist()):
        opening = navigator.new("input", 1)
        opening["kind"] = Kind.PROPAGATE if images.taken[index] else Kind.MEASURE
        opening["time_s"] = time_s
        opening["tile_budget"] = budget
        plan = operator.play(np.append(fixes[frames_of_fixes == index], opening)).outputs[-1]
        if images.taken[index]:
            origins = asked_for(plan, settings.image_px, budgeted=budget > 0)
            inputs = frame_inputs(navigator, images.load(index), origins, time_s)
            inputs["tile_budget"] = budget
            operator.play(inputs)
