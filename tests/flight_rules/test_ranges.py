"""The range of each setting: `init` takes its ends, and refuses the first value beyond each."""

import math
import sys
from typing import NamedTuple

import numpy as np
import pytest

from flightground.cases.probes import leaves, methods_of, quick_tape
from flightpil.records.navigator import built_in_navigators, load_navigator
from flightsw.num.status import Status
from support.flights import HOST_C
from support.moments import answers

BIG = sys.float_info.max


class Range(NamedTuple):
    least: float
    most: float


def under(limit):
    return math.nextafter(limit, 0.0)


TINY = math.ulp(0.0)
SIZE, POSITIVE, ANGLE = Range(0.0, BIG), Range(TINY, BIG), Range(TINY, under(math.pi))
SWITCH, UNIT, SCALE = Range(0, 1), Range(1e-6, 1e12), Range(1e-12, 1e21)
SHARED = {"gate_nis": SIZE, "underweighting": SIZE, "biases.considered": Range(0, 63)}
RANGES = {
    "cruise": SHARED
    | dict.fromkeys(["third_bodies", "light_time", "aberration", "relinearise"], SWITCH)
    | dict.fromkeys(["correlation_time_s", "length_unit_km", "time_unit_s"], UNIT)
    | dict.fromkeys(["max_late_s", "radiation_km3_s2", "min_sun_angle_rad"], SIZE)
    | dict.fromkeys(["acceleration_sigma_km_s2", "biases.sigmas"], SIZE)
    | {"method": Range(0, 4), "wide_prior": SWITCH, "consider": Range(0, 4095)}
    | {"angle_sigma_rad": ANGLE, "pixels_per_rad": UNIT, "ephemeris.bodies.gm_km3_s2": SIZE},
    "cislunar": SHARED
    | dict.fromkeys(["max_step_s", "max_range_km"], UNIT)
    | dict.fromkeys(["radiation_km3_s2", "observer_radiation_km3_s2", "max_late_s"], SIZE)
    | dict.fromkeys(["position_noise_km", "velocity_noise_km_s", "bank_beta", "speed_limit"], SIZE)
    | {"method": Range(0, 5), "mixands": Range(1, 16), "mass_ratio": Range(TINY, 0.5)}
    | {"angle_sigma_rad": ANGLE, "tuning.beta": Range(-BIG, BIG), "biases.sigmas": SIZE},
    "rendezvous": dict.fromkeys(["gate", "relative_floor", "observer_floor_m", "max_late_s"], SIZE)
    | {"method": Range(0, 2), "estimated": Range(1, 32767), "elements": Range(0, 2)}
    | {"max_iterations": Range(1, 2**32 - 1), "angle_sigma_rad": ANGLE, "wander_time_s": SIZE}
    | {"burns.max_change": Range(0.0, 100.0), "biases.considered": Range(0, 63)},
    "swarm": SHARED
    | dict.fromkeys(["field.mu_km3_s2", "field.radius_km"], POSITIVE)
    | dict.fromkeys(["angle_sigma_rad", "angle_variance_factor"], POSITIVE)
    | dict.fromkeys(["max_step_s", "period_s"], Range(1e-6, 1e6))
    | dict.fromkeys(["observer_correlation_s", "acceleration_noise_km2_s3"], SIZE)
    | dict.fromkeys(["position_noise_km2", "velocity_noise_km2_s2"], SIZE)
    | {"method": Range(0, 3), "light_time": SWITCH, "degree": Range(0, 2)}
    | {"surroundings.epoch_centuries": Range(-under(10.0), under(10.0))},
    # To pose, a zero asks for the default.
    "pose": SHARED
    | dict.fromkeys(["focal_px", "pixel_sigma_px", "depth_sigma_m", "depth_unit_m"], SCALE)
    | dict.fromkeys(["sigmas", "max_step_s", "gate_m", "orbit_radius_m", "mu_m3_s2"], SCALE)
    | dict.fromkeys(["velocity_noise_m2_s3", "rate_noise_rad2_s3", "jitter_shift_px"], SIZE)
    | dict.fromkeys(["jitter_roll_rad", "inertia_sigma"], Range(0.0, 1.0))
    | {"method": Range(0, 3), "pixels_only": SWITCH, "no_gravity_gradient": SWITCH}
    | {"min_likelihood": Range(0.0, under(1.0)), "acceleration_sigma_m_s2": SIZE}
    | {"image_px": Range(49, 16384), "centre_px": Range(-BIG, BIG)},
    "stars": {"focal_error": Range(0.0, 0.5), "distortion": Range(-0.25, 0.25)}
    | {"distortion_sigma": Range(0.0, 0.25), "centroid_sigma_px": Range(0.0, 32.0)}
    | {"threshold_sigmas": Range(1.0, 1e6), "least_spill": Range(0.0, 4.0)}
    | {"white_counts": POSITIVE, "counts_per_electron": Range(0.0, 1e6)}
    | {"focal_px": Range(60.0, 120_000.0)},
}


def start_of(name):
    navigator, config = load_navigator(name), quick_tape(name, methods_of(name)[0]).config.copy()
    session = HOST_C.open(navigator)
    return config, lambda: session.init(config)


def ends_of(values):
    return [values[(*index, ...)] for index in ((0,) * values.ndim, (-1,) * values.ndim)]


@pytest.mark.parametrize("name", built_in_navigators())
def test_each_setting_is_taken_to_the_ends_of_its_range_and_no_further(name):
    config, init = start_of(name)
    if "burns" in config.dtype.names:
        config["burns"] = 0.0, 1.0  # Off, which every method allows, and ready to be turned on.
    for path, (least, most) in RANGES[name].items():
        values = config
        for field in path.split("."):
            values = values[field]
        if values.dtype.kind == "f":
            beyond = [math.nextafter(least, -math.inf), math.nextafter(most, math.inf), math.nan]
        else:
            limits = np.iinfo(values.dtype)
            beyond = [each for each in (least - 1, most + 1) if limits.min <= each <= limits.max]
        for element in ends_of(values):
            # An extreme that is in range may still overflow the prior, which has another status.
            inside = answers(init, (element, least), (element, most))
            assert Status.BAD_CONFIG not in inside, path
            outside = answers(init, *((element, each) for each in beyond))
            assert Status.OK not in outside, path


@pytest.mark.parametrize("name", built_in_navigators())
def test_no_setting_may_be_nan_or_infinite(name):
    config, init = start_of(name)
    floats = [(field, each) for field, each in leaves(config) if each.dtype.kind == "f"]
    taken = {
        field
        for field, values in floats
        for element in ends_of(values)
        if Status.OK in answers(init, (element, np.nan), (element, np.inf))
    }
    assert not taken
