"""The range of each setting and input: its ends are taken, and the first values beyond are not."""

import functools
import math
import operator
import sys
from typing import NamedTuple

import numpy as np
import pytest

from flightground.cases.probes import leaves, methods_of, quick_tape
from flightpil.records.navigator import built_in_navigators, load_navigator
from flightsw.filters.consensus import MAX_SHARE
from flightsw.num.status import Status
from support.flights import HOST_C, quick_scenario
from support.moments import answers, moment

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


def field_of(record, path):
    return functools.reduce(operator.getitem, path.split("."), record)


def beyond(limits, dtype):
    """The nearest values outside the range that the type has."""
    ends = [(end, sign) for end, sign in zip(limits, (-1, 1), strict=True) if end is not None]
    if dtype.kind == "f":
        return [math.nextafter(end, sign * math.inf) for end, sign in ends]
    return [end + sign for end, sign in ends if 0 <= end + sign <= np.iinfo(dtype).max]


def ends_of(values):
    return [values[(*index, ...)] for index in ((0,) * values.ndim, (-1,) * values.ndim)]


@pytest.mark.parametrize("name", built_in_navigators())
def test_each_setting_is_taken_to_the_ends_of_its_range_and_no_further(name):
    config, init = start_of(name)
    if "burns" in config.dtype.names:
        config["burns"] = 0.0, 1.0  # Off, which every method allows, and ready to be turned on.
    for path, (least, most) in RANGES[name].items():
        values = field_of(config, path)
        for element in ends_of(values):
            # An extreme that is in range may still overflow the prior, which has another status.
            inside = answers(init, (element, least), (element, most))
            assert Status.BAD_CONFIG not in inside, path
            outside = answers(
                init, *((element, each) for each in beyond((least, most), values.dtype))
            )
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


HALF_TURN, TURN = Range(-math.pi / 2, math.pi / 2), Range(-2 * math.pi, 2 * math.pi)
EDIT = Range(0, 2)
INPUTS = {
    ("cruise", "measure"): {"azimuth_rad": TURN, "elevation_rad": HALF_TURN, "edit": EDIT},
    ("cislunar", "measure"): {"azimuth_rad": TURN, "elevation_rad": HALF_TURN, "edit": EDIT},
    ("rendezvous", "measure"): {"azimuth_rad": HALF_TURN, "edit": EDIT}
    | {"elevation_rad": Range(-math.pi, math.pi)},
    ("rendezvous", "manoeuvre"): {"sigma_m_s": Range(0.0, 100.0)},
    ("swarm", "sight"): {"edit": EDIT, "line.observer_sigma_km": Range(0.0, None)},
    ("swarm", "receive"): {"message.terms.prior_share": Range(0.0, MAX_SHARE)},
    ("pose", "attitude"): {"edit": EDIT},
}


@pytest.mark.parametrize(("name", "kind"), INPUTS)
def test_each_field_of_an_input_is_taken_to_the_ends_of_its_range_and_no_further(name, kind):
    now = moment(quick_scenario(name), kind)
    for path, limits in INPUTS[name, kind].items():
        element = ends_of(field_of(now.input, path))[0]
        inside = [(element, each) for each in limits if each is not None]
        assert Status.BAD_INPUT not in answers(lambda: now.step()[0], *inside), path
        outside = [(element, each) for each in beyond(limits, element.dtype)]
        assert set(answers(lambda: now.step()[0], *outside)) == {Status.BAD_INPUT}, path
        if element.dtype.kind == "f":
            assert answers(lambda: now.step()[0], (element, math.nan)) != [Status.OK], path
