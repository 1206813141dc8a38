"""The Earth's true axis, the Sun and the Moon: against DE421, ERFA and a real orbit."""

import erfa
import numpy as np
import pytest
from scipy.integrate import solve_ivp

from flightground.formats.frames import Reference
from flightground.formats.orbits import read_true_orbit
from flightground.formats.source import Declared, Source
from flightground.missions.swarm.config import HARMONICS, MU_KM3_S2, RADIUS_KM, make_config
from flightground.missions.swarm.settings import Settings
from flightpil.base.errors import BadInput
from flightpil.records.navigator import load_navigator
from flightsw.navigators.swarm.records import Kind
from flightsw.num.status import Status
from support.flights import HOST_C
from support.outside import outside
from support.twins import Twins

lunisolar = Twins("models/lunisolar")
NAVIGATOR = load_navigator("swarm")
EPOCH = "2020-09-17T04:00:00 TT"
EPOCH_JD = 2_459_109.5 + 4 / 24
GM_KM3_S2 = {"SUN": 1.32712440041e11, "MOON": 4902.8}
LOW = np.array([3000.0, -4000.0, 4800.0, 6.1, 4.2, -0.3])
GEOSTATIONARY = np.array([42_164.0, 0.0, 0.0, 0.0, 3.0747, 0.0])


def places_km(body, reference, times_s):
    return reference.states_of_centre(body, reference.clock.instants(times_s), "a test")[:, :3]


def settings_at(start, **changes):
    prior = {"position_km": start[:3].tolist(), "velocity_km_s": start[3:].tolist()}
    return Settings(agents=1, epoch=EPOCH, frame="GCRF", **prior, **changes)


def coast(start, span_s, **changes):
    """The flight code's last output."""
    opening = NAVIGATOR.new("input", 1)
    opening["kind"], opening["time_s"] = Kind.OPEN, span_s
    with HOST_C.open(NAVIGATOR) as session:
        session.start(make_config(NAVIGATOR, settings_at(start, **changes), 0, 0))
        played = session.play(opening)
    assert played.statuses[0] == Status.OK
    return played.outputs[0]


def integrated(start, span_s, bodies, pole):
    """With J2 in vector form, and the bodies from DE421."""
    reference, knots_s = Reference.about_earth(EPOCH, "GCRF"), np.linspace(0.0, span_s, 200)
    paths = {body: places_km(body, reference, knots_s).T for body in bodies}

    def slope(time_s, x):
        distance = np.linalg.norm(x[:3])
        unit, oblate = x[:3] / distance, 1.5 * HARMONICS[2] * (RADIUS_KM / distance) ** 2
        sine = unit @ pole
        pull = (
            -MU_KM3_S2
            / distance**2
            * (unit + oblate * ((1 - 5 * sine**2) * unit + 2 * sine * pole))
        )
        for body, path in paths.items():
            place = np.array([np.interp(time_s, knots_s, axis) for axis in path])
            for towards, sign in ((place - x[:3], 1.0), (place, -1.0)):
                pull += sign * GM_KM3_S2[body] * towards / np.linalg.norm(towards) ** 3
        return np.append(x[3:], pull)

    return solve_ivp(slope, (0.0, span_s), start, "DOP853", rtol=1e-11, atol=1e-11).y[:3, -1]


def miss_m(output, position_km):
    return 1e3 * np.linalg.norm(output["position_km"] - position_km)


@pytest.mark.parametrize("body", ["SUN", "MOON"])
def test_the_series_follow_de421_from_1950_to_2050(body):
    centuries, found = np.linspace(-0.5, 0.5, 151), np.zeros((151, 3))
    reference = Reference.about_earth("2000-01-01T12:00:00 TT", "GCRF")
    equatorial = places_km(body, reference, centuries * erfa.DJC * erfa.DAYSEC)
    for when, place in zip(centuries, found, strict=True):
        getattr(lunisolar, f"{body.lower()}_position")(when, place)
    misses = found - equatorial @ erfa.ecm06(erfa.DJ00, 0.0).T
    assert (np.linalg.norm(misses, axis=1) / np.linalg.norm(equatorial, axis=1)).max() < 2e-3


def test_a_low_orbit_precesses_about_the_true_axis():
    found, pole = coast(LOW, 6000.0, highest_harmonic=2), erfa.pnm06a(EPOCH_JD, 0.0)[2]
    assert miss_m(found, integrated(LOW, 6000.0, [], pole)) < 0.1
    assert miss_m(found, integrated(LOW, 6000.0, [], np.eye(3)[2])) > 50.0


def test_the_sun_and_moon_pull_a_high_orbit_by_default():
    day_s, pole = 86_400.0, erfa.pnm06a(EPOCH_JD, 0.0)[2]
    want = integrated(GEOSTATIONARY, day_s, GM_KM3_S2, pole)
    assert miss_m(coast(GEOSTATIONARY, day_s), want) < 30.0
    assert miss_m(coast(GEOSTATIONARY, day_s, sun_and_moon=False), want) > 3000.0


def test_the_covariance_of_a_tilted_orbit_follows_finite_differences():
    def end(start):
        output = coast(start, 3000.0, highest_harmonic=2)
        return np.append(output["position_km"], output["velocity_km_s"])

    # Columns of one sigma of the default prior, scaled down to stay linear.
    nudges = 1e-2 * np.diag(np.repeat([1.0, 0.01], 3))
    root = np.transpose([(end(LOW + each) - end(LOW - each)) / 2e-2 for each in nudges])
    exact = {"highest_harmonic": 2, "acceleration_noise_km2_s3": 0.0, "max_step_s": 1.0}
    found = coast(LOW, 3000.0, **exact)["covariance"]
    sigmas = np.sqrt(np.diag(found))
    assert np.abs((root @ root.T - found) / np.outer(sigmas, sigmas)).max() < 1e-5


def test_a_real_gps_orbit_is_followed_for_three_hours():
    file = Source(
        outside("gps/code-2020-09-17.sp3"),
        Declared(object="G16"),
        Reference.about_earth(EPOCH, "GCRF"),
    )
    start, end = read_true_orbit(file, np.array([0.0, 10_800.0]))
    with_them, without = (
        miss_m(coast(start, 10_800.0, sun_and_moon=on), end[:3]) for on in (None, False)
    )
    # What is left is radiation pressure and the tesseral harmonics.
    assert with_them < 30.0 and without > 5 * with_them


def test_the_sun_and_moon_need_a_date():
    with pytest.raises(BadInput, match="sun_and_moon needs a date"):
        make_config(NAVIGATOR, Settings(sun_and_moon=True), 0, 0)


@pytest.mark.parametrize("matrix", ["to_equator", "from_ecliptic"])
def test_axes_that_are_no_rotation_are_refused(matrix):
    config = make_config(NAVIGATOR, settings_at(LOW), 0, 0)
    config["surroundings"][matrix] *= 1.001
    with HOST_C.open(NAVIGATOR) as session:
        assert session.init(config) == Status.BAD_CONFIG
