"""Each measure of a dot's window, against NumPy and finite differences."""

import numpy as np
import pytest
from scipy import ndimage, stats

from flightpil.records.navigator import load_navigator
from flightsw.navigators.stars.records import REACH_PX
from support.moments import in_c, moment

centroid, trial = in_c("stars/centroid"), in_c("stars/trial")
DOWN, ACROSS = np.mgrid[-REACH_PX : REACH_PX + 1, -REACH_PX : REACH_PX + 1]
PEAK = REACH_PX, REACH_PX


@pytest.fixture
def window():
    return load_navigator("stars").new("work")["window"]


@pytest.fixture
def config():
    return load_navigator("stars").new("config")


def spot(across=0.0, down=0.0):
    """Long and slanted, so that no term of the fit is zero."""
    x, y = ACROSS - across, DOWN - down
    return 1000 * np.exp(-0.3 * x**2 - 0.5 * y**2 + 0.3 * x * y)


@pytest.mark.parametrize("count", [4, 7, 15, 28])
def test_the_middle_mean_is_the_trimmed_mean(count):
    values = np.random.default_rng(count).normal(size=count)
    wanted, ordered = stats.trim_mean(values, 0.25), np.sort(values)
    assert centroid.middle_mean(count, values) == pytest.approx(wanted)
    assert (values == ordered).all()


@pytest.mark.parametrize(("noise", "slopes"), [(1.0, (3, -2)), (24.0, (3, 0)), (36.0, (0, 0))])
def test_the_background_is_a_plane_whose_slopes_stand_above_the_noise(window, noise, slopes):
    window["light"] = 500 + 3 * ACROSS - 2 * DOWN + spot()
    centroid.take_off_background(window, noise)
    left = (3 - slopes[0]) * ACROSS + (-2 - slopes[1]) * DOWN
    assert window["light"] == pytest.approx(spot() + left, abs=0.01)


def test_the_level_is_the_trimmed_mean_of_the_rims_pixels_in_pairs(window):
    window["light"] = light = np.random.default_rng(0).normal(size=DOWN.shape)
    sides = light[0, :-1], light[:-1, -1], light[-1, 1:], light[1:, 0]
    level = stats.trim_mean(np.reshape(sides, (-1, 2)).mean(axis=1), 0.25)
    centroid.take_off_background(window, 100.0)
    assert window["light"] == pytest.approx(light - level)


@pytest.mark.parametrize("texture", [0.0, 0.5, 4.0])
def test_a_peak_is_smoothed_and_set_against_the_noise_or_the_rims_texture(window, texture):
    window["light"], weights = spot(0.3, -0.2), np.outer([1, 2, 1], [1, 2, 1])
    window["rim"] = np.hypot(texture, 1.2 * 2.0) * 1.35 * np.arange(28) / 14
    scatter = max(2.0 * np.linalg.norm(weights), texture * weights.sum())
    wanted = ndimage.convolve(window["light"], weights)[PEAK] / scatter
    assert centroid.peak_sigmas(window, 2.0) == pytest.approx(wanted)


@pytest.mark.parametrize(("noise", "least"), [(1.5, 25.0), (10.0, 40.0)])
def test_a_hot_pixels_neighbours_lack_its_share_or_two_sigmas(config, window, noise, least):
    config["least_spill"], window["light"][PEAK] = 0.25, 100.0
    for margin in (-0.01, 0.01):
        window["light"][np.hypot(DOWN, ACROSS) == 1] = (least + margin) * np.arange(1, 5) / 10
        assert centroid.is_hot_pixel(config, window, noise) == (margin < 0)


def test_each_lone_pixel_away_from_the_peak_and_the_rim_is_mended(window):
    distance = np.maximum(abs(DOWN), abs(ACROSS))
    for place in np.ndindex(DOWN.shape):
        for value in (4 * 3.0 + 11.9, 4 * 3.0 + 12.1):
            window["light"], window["light"][place] = 3.0, value
            centroid.mend_hot_pixels(window, 2.0)
            is_mended = value > 24 and 1 < distance[place] < REACH_PX
            assert window["light"][place] == (3.0 if is_mended else value)


@pytest.mark.parametrize(("noise", "least"), [(2.0, 50.0), (20.0, 60.0)])
def test_the_bright_area_has_half_the_peak_and_three_sigmas(window, noise, least):
    window["light"], window["light"][PEAK] = (
        np.random.default_rng(0).uniform(0, 99, DOWN.shape),
        100,
    )
    assert centroid.bright_area(window, noise) == (window["light"][1:-1, 1:-1] > least).sum()


@pytest.mark.parametrize("start", [(0.1, -0.2), (-0.4, 0.1)])
def test_a_step_is_newtons_and_the_sigma_is_the_noises_own_effect(config, window, start):
    window["light"], config["counts_per_electron"], radius = spot(0.5, -0.3) - 1.0, 0.7, 4.5
    light = window["light"].copy()

    def levers(place):
        offsets = np.array([ACROSS - place[0], DOWN - place[1]])
        return offsets * np.maximum(1 - (offsets**2).sum(axis=0) / radius**2, 0.0) ** 2

    slopes = [
        (levers(start - each) - levers(start + each)) * light / 2e-6 for each in 1e-6 * np.eye(2)
    ]
    inverse = np.linalg.inv(np.sum(slopes, axis=(2, 3)))
    step = inverse @ (levers(start) * light).sum(axis=(1, 2))
    variance = (levers(start) ** 2 * (3.0**2 + 0.7 * np.maximum(light, 0))).sum() / 2
    window["offset_px"], length = start, np.linalg.norm(step)
    assert centroid.improve_centroid(config, radius, 3.0, window) == pytest.approx(length)
    assert window["offset_px"] == pytest.approx(start + step / max(length, 1.0))
    assert window["dot"]["sigma_px"] == pytest.approx(np.sqrt(variance * (inverse**2).sum() / 2))
    assert window["dot"]["flux"] == pytest.approx(light[levers(start).any(axis=0)].sum())


@pytest.mark.parametrize("light", [-spot(), 0 * spot(), spot(3, 0) + spot(-3, 0), 9 - spot() / 200])
def test_light_with_no_summit_gives_no_step(config, window, light):
    window["light"] = light
    assert centroid.improve_centroid(config, 4.5, 3.0, window) == np.finfo(float).max
    assert not centroid.settle(config, 4.5, 3.0, window)


@pytest.mark.parametrize(
    ("across", "noise", "settles"),
    [(1.7, 3, True), (1.9, 3, False), (0, 700, True), (0, 1400, False)],
)
def test_a_centroid_must_be_near_its_peak_and_good_to_a_pixel(
    config, window, across, noise, settles
):
    window["light"] = spot(across)
    assert centroid.settle(config, 4.5, noise, window) == settles
    assert window["offset_px"] == pytest.approx((across, 0.0), abs=0.01)


@pytest.mark.parametrize("turns", range(4))
def test_a_saturated_spots_error_goes_as_the_sixth_power_of_its_steepest_edge(window, turns):
    light = np.minimum(spot(0.4, 0.3), 300.0)
    window["light"] = np.rot90(light, turns)
    fall = max(np.abs(np.diff(light, axis=axis)).max() for axis in (0, 1))
    assert centroid.edge_sigma_px(window) == pytest.approx(0.05 * (fall / 300) ** 6)


def test_a_dot_multiplies_the_odds_by_its_likelihood_over_that_of_an_accident():
    now = moment("stars-centroids", "solve", "frames=1")
    config, work, tested = now.config, now.work, 16
    dots, fit, field = work["belief"]["dots"], work["fit"], work["field"]
    dot, radius_px = int(np.argmax(fit["matches"] >= 0)), 0.04 * np.hypot(1024, 768) / 2
    star, others = fit["matches"][dot], np.arange(tested) != dot
    dots["column_px"][:tested][others] = dots["column_px"][dot] + 0.3 * radius_px * np.arange(1, 16)
    dots["row_px"][:tested], field["taken"] = dots["row_px"][dot], False
    accident = 1 / (1024 * 768) + 3 / (tested * np.pi * radius_px**2)
    in_c("stars/lens").take_dot(config, work["belief"]["solution"], dots[dot, ...], fit)
    covariance = np.triu(fit["spread_px2"]) + np.triu(fit["spread_px2"], 1).T
    miss = stats.multivariate_normal(fit["place_px"], covariance + fit["variance_px2"] * np.eye(2))
    for sigmas in (1.0, 3.0, 5.0, 9.0):
        field["places_px"][star] = fit["place_px"] + sigmas * np.linalg.cholesky(miss.cov)[:, 0]
        ratio = miss.pdf(field["places_px"][star]) / min(field["count"], 2 * tested) / accident
        copy = work.copy()
        copy["fit"]["matches"] = -1
        assert trial.weigh_dot(config, dot, tested, copy) == pytest.approx(0.5 + 0.5 * ratio)
        assert copy["fit"]["matches"][dot] == (star if ratio > 1 else -1)
