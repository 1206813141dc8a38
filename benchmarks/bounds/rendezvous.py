"""Linearised least squares on both orbits, which SciPy integrates under J2.

The navigator's theory serves only to turn the prior's elements into positions and velocities. The
bearings' noise is white, the times of the burns are known, and no force is missing from the model.
"""

import itertools
import math

import numpy as np
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

from flightground.base.units import ARCSEC_RAD, Floats
from flightground.flight.result import Flight
from flightground.flight.truth_errors import TruthErrors
from flightground.formats.frames import rtn_axes
from flightground.missions.rendezvous import theory
from flightground.missions.rendezvous.config import prior_sigmas, with_defaults
from flightground.missions.rendezvous.flight import Problem, RendezvousFlight
from flightsw.navigators.rendezvous.records import Kind

GM_M3_S2, RADIUS_M, J2 = 3.986004415e14, 6378136.3, 1.08263582e-3
# The unknowns are the 15 states, these, and then three for each burn.
DRAG, AXIS, ANGLES, CLOCK, PUSH, FIRST_BURN = slice(6, 9), 9, slice(15, 17), 17, slice(18, 21), 21
OBSERVER, TARGET = 0, 1
STEP_SIGMAS = 0.01

Kick = tuple[float, int, Floats, float]
"""A time, a craft, a change of its velocity in RTN, and the sigma of that."""


def _kicks(problem: Problem, keys: TruthErrors) -> list[Kick]:
    batch = problem.batch
    assert batch.burn_sigmas_m_s is not None
    told = zip(batch.burns, batch.burn_sigmas_m_s, strict=True)
    kicks = [(burn[0], OBSERVER, burn[1:], sigma) for burn, sigma in told]
    for burn in keys.true_burns:
        if not burn.announced:
            sigma_m_s = math.sqrt(np.sum(np.square(burn.change_m_s)) / 3)
            kicks.append((burn.time_s, TARGET, np.zeros(3), sigma_m_s))
    return kicks


def _rates(_time_s: float, flat: Floats, unknowns: Floats, to_node: Floats) -> Floats:
    crafts = flat.reshape(-1, 2, 6)
    radius_m = np.linalg.norm(crafts[..., :3], axis=-1, keepdims=True)
    up = crafts[..., :3] / radius_m
    bulge = 1.5 * J2 * (RADIUS_M / radius_m) ** 2 * (np.array([1, 1, 3]) - 5 * up[..., 2:] ** 2)
    pull_m_s2 = -GM_M3_S2 / radius_m**2 * up * (1 + bulge)
    # By Gauss's equations, this force along the track gives the three rates of the drag.
    radial, along, _ = np.moveaxis(rtn_axes(crafts[:, TARGET]), 1, 0)
    shapes = np.column_stack([np.full(len(crafts), 0.5), radial @ to_node, -along @ to_node])
    motion_rad_s = np.sqrt(GM_M3_S2 / radius_m[:, TARGET] ** 3)
    drag_m_s2 = motion_rad_s * (shapes * unknowns[:, DRAG]).sum(axis=1, keepdims=True)
    pull_m_s2[:, TARGET] += drag_m_s2 * along + unknowns[:, PUSH]
    return np.concatenate([crafts[..., 3:], pull_m_s2], axis=-1).ravel()


def _paths(problem: Problem, kicks: list[Kick], unknowns: Floats, times_s: Floats) -> Floats:
    """By time, row of the unknowns, and craft."""
    kind = problem.settings.element_set()
    both = [theory.split(row[:15], kind=kind) for row in unknowns]
    crafts = np.array([[theory.craft_from_mean(each) for each in pair] for pair in both])
    node_rad = both[0][OBSERVER, 5]
    given = unknowns, np.array([math.cos(node_rad), math.sin(node_rad), 0.0])
    paths = np.zeros((len(times_s), *crafts.shape))
    stops_s = sorted({0.0, times_s[-1] + 1.0, *(kick[0] for kick in kicks)})
    for span_s in itertools.pairwise(stops_s):
        for index, (time_s, craft, change_m_s, _) in enumerate(kicks):
            if time_s == span_s[0]:
                made_m_s = change_m_s + unknowns[:, FIRST_BURN + 3 * index :][:, :3]
                crafts[:, craft, 3:] += (made_m_s[:, None] @ rtn_axes(crafts[:, craft]))[:, 0]
        rows = (times_s >= span_s[0]) & (times_s < span_s[1])
        wanted_s = np.append(times_s[rows], span_s[1])
        arc = solve_ivp(_rates, span_s, crafts.ravel(), "DOP853", wanted_s, args=given, rtol=1e-11)
        moved = arc.y.T.reshape(-1, *crafts.shape)
        paths[rows], crafts = moved[:-1], moved[-1]
    return paths


def position_covariance_m2(flight: Flight, keys: TruthErrors) -> Floats:
    """In RTN at the estimate's time, for the bearings that this run kept."""
    assert isinstance(flight, RendezvousFlight)
    problem, batch = flight.problem, flight.problem.batch
    assert problem.truth is not None and problem.settings.prior_time_s == 0.0
    states, kicks = np.nan_to_num(problem.truth.states(0.0)), _kicks(problem, keys)
    settings = with_defaults(problem.settings, states[AXIS])
    sigmas = np.array([
        *prior_sigmas(settings, states[AXIS]),
        *[ARCSEC_RAD * settings.angle_bias_sigma_arcsec] * 2,
        settings.time_bias_sigma_s,
        *[settings.acceleration_sigma_m_s2] * 3,
        *np.repeat([kick[3] for kick in kicks], 3),
    ])  # fmt: skip
    steps = STEP_SIGMAS * np.diag(sigmas)
    unknowns = np.pad(states, (0, len(sigmas) - len(states))) + np.vstack([steps, -steps])

    def slopes(values: Floats) -> Floats:
        """By one sigma of each unknown, from values whose last axis is that of the rows."""
        ahead, behind = np.split(values, 2, axis=-1)
        return np.asarray((ahead - behind) / (2 * STEP_SIGMAS))

    times_s = np.union1d(batch.times_s, [problem.estimate_time_s])
    paths = _paths(problem, kicks, unknowns, times_s)
    relative = paths[:, :, TARGET] - paths[:, :, OBSERVER]
    seen = relative[np.searchsorted(times_s, batch.times_s)]
    lines_m = seen[..., :3] + unknowns[:, CLOCK, None] * seen[..., 3:]
    to_inertial = Rotation.from_quat(np.roll(batch.attitudes, -1, axis=1)).as_matrix()
    x, y, z = np.moveaxis(lines_m @ to_inertial, -1, 0)
    angles_rad = np.stack([np.arctan2(y, np.hypot(x, z)), np.arctan2(x, z)], axis=1)
    kept = flight.log.outputs_of(Kind.RESIDUAL)["rejected"] == 0
    rows = slopes(angles_rad + unknowns[:, ANGLES].T)[kept].reshape(-1, len(sigmas))
    rows /= ARCSEC_RAD * settings.angle_sigma_arcsec
    then = int(np.searchsorted(times_s, problem.estimate_time_s))
    wanted = slopes(theory.relative_rtn(paths[then, :, OBSERVER], paths[then, :, TARGET]).T)[:3]
    return np.asarray(wanted @ np.linalg.solve(np.eye(len(sigmas)) + rows.T @ rows, wanted.T))


def position_bound_m(flight: Flight, keys: TruthErrors) -> float:
    return math.sqrt(np.trace(position_covariance_m2(flight, keys)))
