"""From dots to an attitude and lines of sight, against SciPy's least squares and ERFA."""

import dataclasses

import erfa
import numpy as np
import pytest
from scipy.optimize import least_squares
from scipy.spatial.transform import Rotation

from flightground.base.units import ARCSEC_RAD
from flightground.formats.star_list import YEAR_S, unit
from flightground.missions.stars.camera import Frame, Place, frame_inputs
from flightground.missions.stars.catalogue import Cap, build_catalogue
from flightground.missions.stars.sightings import sighting_nees
from flightpil.base.errors import BadInput
from flightsw.navigators.stars.records import MAX_STRANGERS, Fate, Kind, Outcome
from flightsw.num.status import Status
from support.flights import HOST_C, record
from support.star_frames import (
    ATTITUDE,
    CENTRE_PX,
    FOCAL_PX,
    HEIGHT,
    NAVIGATOR,
    SETTINGS,
    WIDTH,
    bright_sky,
    catalogue,
    config_of,
    play,
    project,
    solve,
    star_dots,
    turn_from,
)

CORNER_PX = np.hypot(WIDTH, HEIGHT) / 2


def noisy(dots, sigma_px, seed):
    shifts = np.random.default_rng(seed).normal(0.0, sigma_px, (len(dots), 2))
    return dots + np.pad(shifts, ((0, 0), (0, 2)))


def direction_at(column, row):
    return ATTITUDE.apply(unit(np.append((column, row) - CENTRE_PX, FOCAL_PX)))


def empty_place(dots):
    """The pixel that is furthest from every dot and the frame's edge."""
    places = np.mgrid[40 : WIDTH - 40 : 5, 40 : HEIGHT - 40 : 5].reshape(2, -1).T.astype(float)
    stars = project(catalogue().stars.directions)
    return places[np.nanmin(np.linalg.norm(places[:, None] - stars, axis=2), axis=1).argmax()]


def test_the_fit_and_its_covariance_are_those_of_least_squares():
    dots, rows = star_dots(focal_px=1.06 * FOCAL_PX, distortion=-0.02)
    dots[:, 3] = np.linspace(0.0, 0.15, len(dots))
    dots = noisy(dots, np.hypot(0.05, dots[:, 3:]), 1)
    output = solve(dots=dots)
    assert output["stars"][: len(dots)].tolist() == rows.tolist()
    sigmas = np.hypot(dots[:, 3:], output["centroid_sigma_px"])
    offsets, start = dots[:, :2] - CENTRE_PX, Rotation.from_quat(output["quaternion"])

    def misses(x):
        seen = (start * Rotation.from_rotvec(x[:3])).apply(catalogue().stars.directions[rows], True)
        straight = offsets * (1 + x[4] * (offsets**2).sum(axis=1, keepdims=True) / CORNER_PX**2)
        priors = (x[3] / FOCAL_PX - 1) / 0.05, x[4] / 0.02
        return np.append((straight - x[3] * seen[:, :2] / seen[:, 2:]) / sigmas, priors)

    fit = least_squares(misses, [0, 0, 0, FOCAL_PX, 0], "3-point", x_scale="jac", xtol=1e-14)
    covariance = np.linalg.inv(fit.jac.T @ fit.jac)
    spreads = np.sqrt(np.diag(covariance))
    ours = [0, 0, 0, output["focal_px"], output["distortion"]]
    assert np.abs((ours - fit.x) / spreads).max() < 0.02
    assert output["covariance"] == pytest.approx(
        covariance[:3, :3], rel=0.005, abs=1e-3 * spreads[0] ** 2
    )
    assert [output["focal_sigma_px"], output["distortion_sigma"]] == pytest.approx(
        spreads[3:], rel=0.005
    )
    residuals = output["residuals_px"][: len(dots)]
    assert residuals / sigmas == pytest.approx(fit.fun[:-2].reshape(-1, 2), abs=0.02)
    leverages = np.diag(fit.jac @ covariance @ fit.jac.T)[:-2].reshape(-1, 2)
    assert output["residual_sigmas_px"][: len(dots)] == pytest.approx(
        sigmas * np.sqrt(1 - leverages), rel=0.005
    )


@pytest.mark.parametrize("sigma_px", [0.04, 0.3])
def test_the_scatter_is_learnt_and_the_attitude_and_a_planet_are_honest(sigma_px):
    learnt, attitudes, planets = [], [], []
    for seed in range(60):
        attitude = Rotation.random(random_state=seed)
        planet = attitude.apply(unit(np.array([0.3, -0.2, 1.0])))
        dots = np.vstack([star_dots(attitude)[0], [*project(planet, attitude)[0], 1e6, 0.0]])
        played = play(
            frame_inputs(
                NAVIGATOR, Frame(0.0, None, noisy(dots, sigma_px, seed), None, Place(planet, 0.01))
            )
        )
        output, turn = played.outputs[0], turn_from(played.outputs[0], attitude)
        learnt.append(output["centroid_sigma_px"])
        attitudes.append(turn @ np.linalg.solve(output["covariance"], turn) / 3)
        if played.outputs[1]["outcome"] == Outcome.SIGHTED:
            planets += list(sighting_nees(played.outputs[1:]["target"], planet[None]))
    assert np.mean(learnt) == pytest.approx(sigma_px, rel=0.08) and len(planets) > 50
    assert 0.7 < np.mean(attitudes) < 1.4 and 0.65 < np.mean(planets) < 1.45


@pytest.mark.parametrize(
    "turn", [(0, 0, 0), (3.1, 0, 0), (0, 3.1, 0.1), (0.1, 0, 3.1), (1.57, 0, 0), (0.3, 0.1, 0)]
)
def test_it_solves_at_the_poles_and_in_each_branch_of_the_quaternion(turn):
    attitude = Rotation.from_rotvec(turn)
    dots, _ = star_dots(attitude)
    output = solve(dots=dots)
    assert output["star_count"] == len(dots) and output["trials"] >= 1
    assert np.linalg.norm(turn_from(output, attitude)) < 0.05 * ARCSEC_RAD


def test_proper_motion_and_aberration_agree_with_erfa():
    stars = catalogue().stars
    drift = 40 * ARCSEC_RAD / 30 * np.cross([0.0, 0.6, 0.8], stars.directions)
    moving = dataclasses.replace(
        catalogue(), stars=dataclasses.replace(stars, motions_rad_yr=drift)
    )
    config = config_of()
    moving.fill(config["catalogue"], 2000.0)
    velocity_km_s, years = np.array([25.0, -20.0, 10.0]), 30.0
    speed = velocity_km_s / 299_792.458
    seen = erfa.ab(unit(stars.directions + years * drift), speed, 1.0, np.sqrt(1 - speed @ speed))
    dots, _ = star_dots(directions=seen)

    def error_arcsec(time_s, velocity):
        output = solve(config, time_s=time_s, dots=dots, velocity_km_s=velocity)
        return np.linalg.norm(turn_from(output)) / ARCSEC_RAD

    assert error_arcsec(years * YEAR_S, velocity_km_s) < 0.5
    assert error_arcsec(0.0, velocity_km_s) > 30 and error_arcsec(years * YEAR_S, None) > 10
    moving.fill(config["catalogue"], 2020.0)
    assert error_arcsec((years - 20.0) * YEAR_S, velocity_km_s) < 0.5


def test_a_prior_is_no_evidence_so_a_wrong_one_changes_nothing():
    dots, _ = star_dots()
    forward = ATTITUDE.apply([0.0, 0.0, 1.0])
    for prior in (Place(forward, 0.02), Place(-forward, 0.02), Place(3 * forward, 7.0)):
        assert np.linalg.norm(turn_from(solve(prior=prior, dots=dots))) < 0.05 * ARCSEC_RAD


def test_a_right_prior_is_searched_first():
    """With one field's stars twice in the sky, the prior says which copy is found."""
    sky, across = bright_sky(), Rotation.from_rotvec(ATTITUDE.apply([np.pi, 0.0, 0.0]))
    near = sky[sky.directions @ ATTITUDE.apply([0.0, 0.0, 1.0]) > 0.8]
    both = near[np.tile(np.arange(len(near)), 2)]
    both = dataclasses.replace(
        both, directions=np.vstack([near.directions, across.apply(near.directions)])
    )
    config = config_of()
    build_catalogue(both, SETTINGS.optics, 2000.0).fill(config["catalogue"], 2000.0)
    for attitude in (ATTITUDE, across * ATTITUDE):
        prior = Place(attitude.apply([0.0, 0.0, 1.0]), 0.02)
        assert np.linalg.norm(turn_from(solve(config, prior, dots=star_dots()[0]), attitude)) < 1e-5


def test_the_field_may_be_wrong_only_by_as_much_as_is_stated():
    dots, _ = star_dots(focal_px=1.3 * FOCAL_PX)
    assert solve(dots=dots)["outcome"] == Outcome.NOT_SOLVED
    assert solve(config_of(field_error=0.35), dots=dots)["focal_px"] == pytest.approx(
        1.3 * FOCAL_PX, rel=1e-4
    )


def test_too_few_stars_give_no_attitude_and_no_sighting():
    dots, _ = star_dots()
    for count, outcome in (
        (4, Outcome.TOO_FEW_DOTS),
        (6, Outcome.NOT_SOLVED),
        (12, Outcome.SOLVED),
    ):
        frame = Frame(0.0, None, dots[:count], None, Place(direction_at(9.0, 9.0), 0.001))
        solved, sight = play(frame_inputs(NAVIGATOR, frame)).outputs
        assert solved["outcome"] == outcome and solved["covariance"].any() == (count == 12)
        assert sight["outcome"] == (Outcome.NOT_SEEN if count == 12 else Outcome.NOT_SOLVED)


def test_a_few_true_stars_among_many_strangers_are_not_enough():
    """As in a mirrored sky, whose stars along the mirror's line all match."""
    true, _ = star_dots()
    random = np.random.default_rng(3)
    false = np.column_stack(
        [random.random((20, 2)) * (WIDTH - 1, HEIGHT - 1), np.full(20, 1e7), np.zeros(20)]
    )
    assert solve(dots=np.vstack([false, true[:9]]))["outcome"] == Outcome.NOT_SOLVED
    assert solve(dots=np.vstack([false, true]))["outcome"] == Outcome.SOLVED


@pytest.mark.parametrize("sky", ["random", "mirrored"])
def test_no_false_sky_is_solved(sky):
    flight = record("stars-centroids", f"sky={sky}", "frames=40")[1]
    assert len(flight.solves) == 40 and flight.solves["trials"].any() and len(flight.solved) == 0


def test_a_dot_that_is_off_its_star_is_left_out_and_is_no_stranger():
    dots, _ = star_dots()
    dots[5, 0] += 1.5
    output = solve(dots=noisy(dots, 0.03, 0))
    assert output["fates"][5] == Fate.CROWDED and output["stars"][5] == -1
    assert output["stranger_count"] == 0 and output["centroid_sigma_px"] < 0.04


def test_strangers_are_listed_with_their_directions_and_magnitudes():
    dots, _ = star_dots()
    place = empty_place(dots)
    output = solve(dots=np.vstack([dots, [*place, 2e5 * 10**-0.8, 0.0]]))
    (stranger,) = output["strangers"][: output["stranger_count"]]
    assert stranger["direction"] == pytest.approx(direction_at(*place), abs=0.05 * ARCSEC_RAD)
    assert stranger["magnitude"] == pytest.approx(2.0, abs=0.02)
    assert stranger["covariance"] @ stranger["direction"] == pytest.approx(0, abs=1e-20)
    many = np.column_stack(
        [np.linspace(20, 380, 30), np.full(30, 4.0), np.arange(30.0, 60.0), np.zeros(30)]
    )
    assert solve(dots=np.vstack([dots, many]))["stranger_count"] == MAX_STRANGERS


@pytest.mark.parametrize(
    ("others", "outcome"),
    [
        ([], Outcome.SIGHTED),
        ([(6.0, 0.3)], Outcome.SIGHTED),
        ([(6.0, 0.4)], Outcome.AMBIGUOUS),
        ([(11.0, 5.0)], Outcome.SIGHTED),
        ([(3.0, 0.1)], Outcome.CROWDED),
    ],
)
def test_a_target_must_be_the_clear_brightest_near_its_place(others, outcome):
    dots, _ = star_dots()
    place = empty_place(dots)
    more = [[place[0] + off, place[1], 1e4 * share, 0.0] for off, share in [(0.0, 1.0), *others]]
    output = solve(dots=np.vstack([dots, more]), target=Place(direction_at(*place), 8 / FOCAL_PX))
    assert output["outcome"] == outcome
    wanted = direction_at(*place) * (outcome == Outcome.SIGHTED)
    assert output["target"]["direction"] == pytest.approx(wanted, abs=1e-6)


def test_a_star_is_never_taken_for_the_target():
    dots, _ = star_dots()
    output = solve(dots=dots, target=Place(direction_at(*dots[0, :2]), 3 / FOCAL_PX))
    assert output["outcome"] == Outcome.NOT_SEEN


def test_a_frame_is_solved_once_and_bad_requests_are_refused():
    inputs = frame_inputs(NAVIGATOR, Frame(0.0, dots=star_dots()[0]))
    assert play(np.tile(inputs, 2)).statuses.tolist() == [Status.OK, Status.OUT_OF_SEQUENCE]
    for path, value in (
        ("velocity_km_s", 3000.0), ("radius_rad", -1.0), ("direction", np.inf), ("time_s", 4e10),
        ("dots.column_px", WIDTH + 1.0), ("dots.row_px", -2.0), ("dots.flux", 0.0),
        ("dots.sigma_px", -1.0),
    ):  # fmt: skip
        spoilt, (name, _, inner) = inputs.copy(), path.partition(".")
        (spoilt[name][inner] if inner else spoilt[name])[...] = value
        assert play(spoilt).statuses[0] == Status.BAD_INPUT, path
    asked = np.tile(inputs, 2)
    asked["kind"][1] = Kind.SIGHT
    assert play(asked).statuses[1] == Status.BAD_INPUT


def test_a_table_that_is_out_of_order_or_points_outside_itself_is_refused():
    for name, index, value in (
        ("coarse", 5, -32767),
        ("groups", 9, len(catalogue().stars)),
        ("group_count", (), 0),
    ):
        config = config_of()
        config["catalogue"][name][index] = value
        with HOST_C.open(NAVIGATOR) as session:
            assert session.init(config) == Status.BAD_CONFIG


def test_close_stars_become_one_at_their_centre_of_light():
    sky = bright_sky()
    both = sky[np.append(np.arange(len(sky)), 0)]
    aside = unit(np.cross(sky.directions[0], [0.0, 0.0, 1.0])) / FOCAL_PX
    both.directions[-1] = unit(sky.directions[0] + aside)
    both.magnitudes[-1] += 2.5 * np.log10(3)
    stars = build_catalogue(both, SETTINGS.optics, 2000.0).stars
    (row,) = np.flatnonzero(stars.names == sky.names[0])
    assert stars.directions[row] == pytest.approx(unit(sky.directions[0] + aside / 4), abs=1e-8)
    assert stars.magnitudes[row] == pytest.approx(sky.magnitudes[0] - 2.5 * np.log10(4 / 3))


def test_a_catalogue_that_cannot_serve_says_why():
    with pytest.raises(BadInput, match="no field of 40 degrees holds four"):
        build_catalogue(bright_sky(), SETTINGS.optics, 2000.0, 0.0)
    with pytest.raises(BadInput, match=r"table holds 16,384. The magnitude may be at most 7\.\d\d"):
        record("stars-sky", "magnitude=8")
    part = build_catalogue(bright_sky(), SETTINGS.optics, 2000.0, None, Cap((0.0, 0.0, 1.0), 1.0))
    assert part.stars.directions[:, 2].min() > 0.53
