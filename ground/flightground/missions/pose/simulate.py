"""Makes a scenario's prior, and its detections or images, from the true motion."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

from flightground.flight.mission import Case
from flightground.flight.truth_errors import Errors
from flightground.formats.track import Floats
from flightground.missions.pose.body import make_body
from flightground.missions.pose.camera import View, draw_jitters, look
from flightground.missions.pose.recording import (
    Attitudes,
    Detections,
    Images,
    Recording,
    regular_times,
)
from flightground.missions.pose.render import Frame, Light, Sensor
from flightground.missions.pose.settings import Settings, Simulation
from flightground.missions.pose.truth import World, pushed, true_states
from flightpil.base.errors import BadInput
from flightpil.base.spool import by_blocks, spooled
from flightsw.navigators.pose.records import MAX_DETECTIONS

NOISE_PERIOD_S = 1500.0
# An outlier is moved by up to this much in column, row and depth.
OUTLIER_REACH = np.array([30.0, 30.0, 1.0])
# Shares of white. The earthshine is that with the Sun overhead.
SUNLIGHT, EARTHSHINE, AMBIENT = 0.75, 0.2, 0.02
_FRAME_STREAM, _SKY_STREAM, _AXES_STREAM = 2, 3, 4


def make_world(settings: Settings, simulation: Simulation) -> World:
    torque = simulation.true_gravity_gradient
    return World(
        settings.orbit_radius_m,
        settings.mu_m3_s2,
        settings.inertia_kg_m2,
        settings.gravity_gradient if torque is None else torque,
        simulation.true_position_m,
        simulation.true_velocity_m_s,
        simulation.true_yaw_pitch_roll_rad,
        simulation.true_rate_rad_s,
    )


def view_of_states(
    settings: Settings, states: Floats, jitters: Floats, camera_turns_rad: Floats | None = None
) -> View:
    """`camera_turns_rad` has a rotation vector for each state, by which all that is seen turns."""
    axes = np.array(settings.camera_axes)
    positions_m = states[..., :3] @ axes.T
    turns = axes @ Rotation.from_quat(states[..., 6:10]).as_matrix()
    if camera_turns_rad is not None and camera_turns_rad.any():
        error = Rotation.from_rotvec(camera_turns_rad)
        positions_m, turns = error.apply(positions_m), error.as_matrix() @ turns
    return look(settings.camera, make_body(settings.corners_m), positions_m, turns, jitters)


def _true_motion(world: World, times_s: Floats, errors: Errors, end_s: float) -> Floats:
    states = true_states(world, tuple(times_s.tolist())).copy()
    states[:, :6] += pushed(world, times_s, errors.acceleration_m_s2, errors.burns(end_s))
    return spooled(states)


def _turn_axes(case: Case[Settings, Simulation], inertia: Floats, angle_deg: float) -> Floats:
    """By just that angle, about a random axis."""
    axis = np.random.default_rng([case.seed, case.run, _AXES_STREAM]).standard_normal(3)
    turn = Rotation.from_rotvec(angle_deg * axis / np.linalg.norm(axis), degrees=True).as_matrix()
    turned = turn @ inertia @ turn.T
    return np.asarray((turned + turned.T) / 2)


def _draw_beliefs(
    case: Case[Settings, Simulation],
    simulation: Simulation,
    start: Floats,
    random: np.random.Generator,
) -> dict[str, Any]:
    """The filter's prior, where the settings give none, and its idea of the inertia."""
    settings = case.settings
    errors = np.reshape(settings.prior_sigmas * random.standard_normal(12), (4, 3))
    attitude = Rotation.from_mrp(Rotation.from_quat(start[6:10]).as_mrp() + errors[2])
    drawn = {
        "position_m": start[:3] + errors[0],
        "velocity_m_s": start[3:6] + errors[1],
        "quaternion": attitude.as_quat(),
        "rate_rad_s": start[10:] + errors[3],
    }
    beliefs = {key: getattr(settings, key) or tuple(value.tolist()) for key, value in drawn.items()}
    upper = np.triu(random.standard_normal((3, 3)))
    inertia = settings.inertia_kg_m2 * (
        1 + simulation.inertia_error * (upper + np.triu(upper, 1).T)
    )
    if simulation.inertia_axes_error_deg:
        inertia = _turn_axes(case, inertia, simulation.inertia_axes_error_deg)
    if settings.tuning == "paper" and settings.method == "consistent":
        # As with the prior, the filter is told how large the errors are.
        sizes = {
            "inertia_sigma": simulation.inertia_error,
            "inertia_axes_sigma_deg": simulation.inertia_axes_error_deg,
        }
        beliefs |= {
            key: size for key, size in sizes.items() if size and getattr(settings, key) is None
        }
    return beliefs | {"inertia_kg_m2": tuple(map(tuple, inertia.tolist()))}


def _detect(
    settings: Settings,
    simulation: Simulation,
    poses: Sequence[Floats],
    times_s: Floats,
    sunlit: NDArray[np.bool_],
    random: np.random.Generator,
    errors: Errors,
) -> Detections:
    """What a detector might give: noisy corners, some missed or moved, in any order.

    `poses` are the arrays that `view_of_states` takes.
    """
    frames, corners = len(times_s), len(settings.corners_m)
    sigmas = np.array([simulation.true_pixel_sigma_px] * 2 + [simulation.true_depth_sigma_m])
    swing = 1 - simulation.noise_swing * np.cos(2 * np.pi * times_s / NOISE_PERIOD_S)
    shape = frames, corners, 3
    draws = [
        spooled(errors.noise(random.standard_normal((frames * corners, 3))).reshape(shape)),
        spooled(random.random(shape[:2])),
        spooled(random.uniform(-1, 1, shape)),
        spooled(random.random((frames, simulation.false_detections, 3))),
        spooled(random.random((frames, corners + simulation.false_detections))),
    ]

    def of_block(is_sunlit: NDArray[np.bool_], swing: Floats, *rows: Floats) -> Floats:
        noise, lots, strays, places, ranks, *pose = rows
        view = view_of_states(settings, *pose)
        values = view.corners + swing[:, None, None] * sigmas * noise
        values += (lots >= 1 - simulation.outliers)[..., None] * OUTLIER_REACH * strays
        found = view.visible & (lots >= simulation.missed)
        # False detections fall anywhere in the box that holds the body's corners.
        low, high = view.corners.min(axis=1, keepdims=True), view.corners.max(axis=1, keepdims=True)
        values = np.concatenate([values, low + (high - low) * places], axis=1)
        found = np.concatenate([found, np.ones(places.shape[:2], bool)], axis=1)
        found &= is_sunlit[:, None] & (values[..., 2] > 0.0)
        order = np.argsort(np.where(found, ranks, 2.0))[:, :MAX_DETECTIONS]
        return np.take_along_axis(values * found[..., None] + 0.0, order[..., None], axis=1)

    values = by_blocks(of_block, sunlit, swing, *draws, *poses)
    return Detections(by_blocks(lambda block: (block[..., 2] > 0.0).sum(axis=1), values), values)


def light_at(settings: Settings, simulation: Simulation, time_s: float) -> Light:
    """The Sun is fixed in inertial axes, and the Earth is below."""
    axes = np.array(settings.camera_axes)
    frame = make_world(settings, simulation).orbit_frames(np.array([time_s]))[0]
    to_sun = frame.apply(simulation.sun_direction, inverse=True)
    to_sun /= np.linalg.norm(to_sun)
    return Light(axes @ to_sun, -axes[:, 0], SUNLIGHT, EARTHSHINE * max(to_sun[0], 0.0), AMBIENT)


def _measure_attitudes(
    settings: Settings, simulation: Simulation, end_s: float, random: np.random.Generator
) -> Attitudes:
    times_s = sorted(time_s for time_s in set(simulation.attitude_times_s) if time_s <= end_s)
    if not times_s:
        return Attitudes()
    states = true_states(make_world(settings, simulation), tuple(times_s))
    turns = np.radians(settings.attitude_sigma_deg) * random.standard_normal((len(times_s), 3))
    measured = Rotation.from_quat(states[:, 6:10]) * Rotation.from_rotvec(turns)
    return Attitudes(np.array(times_s), measured.as_quat())


def simulate(
    case: Case[Settings, Simulation], simulation: Simulation
) -> tuple[Settings, Recording]:
    """The settings as the run's filter has them, and what it is given."""
    settings, random = case.settings, case.random()
    if unread := set(case.files) - {"weights"}:
        raise BadInput(f"{case.source}: a scenario makes its own {min(unread)}, and reads none.")
    settings.refuse_burns(case.source)
    if settings.end_s is None:
        raise BadInput(f"{case.source}: [settings] needs end_s, the length of the run.")
    times_s = regular_times(settings, 0.0, case.source)
    world, errors = make_world(settings, simulation), case.errors
    truth = _true_motion(world, times_s, errors, times_s[-1])
    pictured = _true_motion(world, times_s + errors.clock_offset_s, errors, times_s[-1])
    beliefs = _draw_beliefs(case, simulation, truth[0], random)
    beliefs["manoeuvres"] = [*settings.manoeuvres, *errors.announced(times_s[-1])]
    jitters = draw_jitters(
        random, len(times_s), simulation.true_jitter_shift_px, simulation.true_jitter_roll_deg
    )
    jitters[:, :2] += errors.angle_bias_rad() * settings.focal_px
    turns_rad = errors.turns_rad(len(times_s))
    dusk_s, dawn_s = simulation.eclipse_s or (np.inf, np.inf)
    sunlit = (times_s < dusk_s) | (times_s > dawn_s)
    sensor = Sensor(
        settings.image_px,
        simulation.image_noise,
        simulation.true_depth_sigma_m,
        settings.depth_unit_m,
    )
    sky = (
        sensor.sky(np.random.default_rng([case.seed, case.run, _SKY_STREAM]))
        if simulation.images
        else None
    )

    def render(index: int) -> Frame:
        # A frame has noise of its own, so that it can be drawn again for a report or a case.
        noise = np.random.default_rng([case.seed, case.run, _FRAME_STREAM, index])
        view = view_of_states(settings, pictured[index], jitters[index], turns_rad[index])
        frame = sensor.capture(view, light_at(settings, simulation, times_s[index]), noise, sky)
        return Frame(frame.pixels) if settings.pixels_only else frame

    frames: Detections | Images = Images(sunlit, render)
    if not simulation.images:
        poses = pictured, jitters, turns_rad
        frames = _detect(settings, simulation, poses, times_s, sunlit, random, errors)
    attitudes = _measure_attitudes(settings, simulation, times_s[-1], random)
    return settings.model_copy(update=beliefs), Recording(times_s, frames, attitudes, truth)
