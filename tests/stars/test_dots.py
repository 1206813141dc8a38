"""From pixels to dots, against spots whose places are known."""

import numpy as np
import pytest

from flightground.missions.stars.camera import Frame, frame_inputs
from flightsw.navigators.stars.records import MAX_DOTS, REACH_PX, STRIP_PIXELS, Kind
from flightsw.num.status import Status
from support.star_frames import (
    HEIGHT,
    NAVIGATOR,
    NOISE,
    WIDTH,
    config_of,
    draw,
    exposed,
    found_dots,
    play,
    solve,
)


def grid(flux, seed=1, columns=10, rows=8):
    across, down = np.meshgrid(
        np.linspace(25, WIDTH - 25, columns), np.linspace(25, HEIGHT - 25, rows)
    )
    places = np.column_stack([across.ravel(), down.ravel()])
    places += np.random.default_rng(seed).uniform(-3, 3, places.shape)
    return np.column_stack([places, np.broadcast_to(flux, len(places))])


def dots_in(pixels, **settings):
    return found_dots(solve(config_of(**settings), pixels=pixels))


def paired(true, found):
    """The found dot that is nearest to each true one."""
    return found[np.linalg.norm(true[:, None, :2] - found[:, :2], axis=2).argmin(axis=1)]


@pytest.mark.parametrize(("blur_px", "most_px"), [(0.5, 0.04), (0.9, 0.006), (2.0, 0.01)])
def test_each_spot_is_found_once_and_far_below_a_pixel(blur_px, most_px):
    true = grid(50_000)
    found = dots_in(exposed(draw(true, blur_px), noise=2.0))
    assert len(found) == len(true)
    assert np.abs(paired(true, found)[:, :2] - true[:, :2]).max() < most_px
    assert paired(true, found)[:, 2] == pytest.approx(50_000, rel=0.06)


@pytest.mark.parametrize(("blur_px", "flux"), [(0.9, 800), (1.8, 3000)])
def test_a_centroids_sigma_is_its_scatter(blur_px, flux):
    scaled = []
    for seed in range(10):
        true = grid(flux, seed, columns=5, rows=5)
        found = paired(true, dots_in(exposed(draw(true, blur_px), seed)))
        scaled.append((found[:, :2] - true[:, :2]) / found[:, 3:])
    assert np.std(scaled) == pytest.approx(1.0, abs=0.12)


def test_shot_noise_is_added_when_the_gain_is_given():
    true, random = grid(40_000), np.random.default_rng(4)
    pixels = exposed(2.0 * random.poisson(draw(true) / 2.0), noise=3.0)
    for gain, least, most in ((2.0, 0.85, 1.15), (0.0, 5.0, np.inf)):
        found = paired(true, dots_in(pixels, counts_per_electron=gain))
        assert least < np.std((found[:, :2] - true[:, :2]) / found[:, 3:]) < most


@pytest.mark.parametrize(
    ("blur_px", "times_over"), [(0.5, 1000), (0.8, 10), (1.2, 100), (1.8, 100)]
)
def test_a_saturated_spot_is_one_dot_whose_sigma_covers_its_error(blur_px, times_over):
    true = grid(times_over * 65535 * 2 * np.pi * blur_px**2, columns=6, rows=5)
    found = dots_in(exposed(draw(true, blur_px)))
    assert 0.9 * len(true) <= len(found) <= len(true)
    assert 0.3 < np.std((found[:, :2] - paired(found, true)[:, :2]) / found[:, 3].mean()) < 2.0


def test_the_threshold_is_in_sigmas_of_the_smoothed_noise():
    # A spot of this blur gives its smoothed peak 1.95 times its flux, and the noise has 6 sigma.
    flux = 7.0 * 6 * NOISE / 1.95
    pixels = exposed(draw(grid(flux)))
    assert len(dots_in(pixels, least_spill=0.0)) > 64
    assert len(dots_in(pixels, least_spill=0.0, threshold_sigmas=9.5)) < 8


def test_vignetting_and_banding_neither_make_dots_nor_hide_them():
    rows, columns = np.indices((HEIGHT, WIDTH))
    vignetting = 3000 * (1 - ((columns - 200) ** 2 + (rows - 150) ** 2) / 250**2)
    bands = np.random.default_rng(0).normal(0, NOISE, (HEIGHT, 1))
    assert len(dots_in(exposed(vignetting + bands))) <= 1
    true = grid(5000)
    found = dots_in(exposed(vignetting + draw(true)))
    assert (
        len(found) == len(true)
        and np.abs(paired(true, found) - np.c_[true, true[:, 0]])[:, :2].max() < 0.12
    )


def test_hot_pixels_are_no_dots_unless_asked_and_do_not_draw_a_star():
    true, light = grid(5000, columns=5, rows=4), np.zeros((HEIGHT, WIDTH))
    light[40:280:60, 60:380:85] = 4000.0
    assert len(dots_in(exposed(light))) == 0
    assert len(dots_in(exposed(light), least_spill=0.0)) == 16
    light = draw(true, 1.5)
    columns, rows = np.rint(true[:, :2]).astype(int).T
    light[rows + 1, columns - 4] += 700.0
    assert np.abs(paired(true, dots_in(exposed(light)))[:, :2] - true[:, :2]).max() < 0.08


def test_edges_lines_and_wide_lamps_are_no_dots():
    rows, columns = np.indices((HEIGHT, WIDTH))
    light = 8000.0 * (columns + 0.3 * rows > 380) + 5000.0 * np.exp(-((columns - 60) ** 2) / 4)
    light += 5000.0 * np.exp(-((columns - rows - 10) ** 2) / 8) * (columns > 90) * (columns < 250)
    light += 9000.0 * (np.hypot(columns - 130, rows - 240) < 25)
    star = np.array([[220.3, 60.6, 4000.0]])
    found = dots_in(exposed(light + draw(star)))
    # A line's two ends do look like spots.
    assert len(found) == 3 and paired(star, found)[0, :2] == pytest.approx(star[0, :2], abs=0.05)


def test_the_brightest_are_kept_in_order():
    fluxes = np.random.default_rng(2).permutation(np.geomspace(3000, 100_000, 130))
    true = grid(fluxes, columns=13, rows=10)
    found = dots_in(exposed(draw(true), noise=1.0))
    wanted = true[np.argsort(-fluxes)[:MAX_DOTS]]
    assert found[:, :2] == pytest.approx(wanted[:, :2], abs=0.05)


def test_a_dot_that_only_just_passes_comes_after_the_sure_ones_whatever_its_flux():
    light = draw(np.array([[80.0, 150.0, 1500.0], [300.0, 150.0, 15_000.0]]))
    light[:, 200:] += 20_000 + np.random.default_rng(0).normal(0, 600, (HEIGHT, 200))
    found = dots_in(exposed(light))
    assert found[0, 0] == pytest.approx(80.0, abs=0.2)
    assert paired(np.array([[300.0, 150.0]]), found)[0, 2] > 5 * found[0, 2]


def strips(pixels, rows, overlap):
    firsts = range(0, HEIGHT - max(overlap, 2 * REACH_PX), rows - overlap)
    inputs = NAVIGATOR.new("input", len(firsts) + 1)
    inputs["kind"], inputs["kind"][-1] = Kind.STRIP, Kind.SOLVE
    for strip, first in zip(inputs, firsts, strict=False):
        part = pixels[first : first + rows]
        strip["first_row"], strip["row_count"] = first, len(part)
        strip["pixels"][: part.size] = part.ravel()
    return inputs


def test_how_the_frame_is_cut_changes_nothing_and_rows_left_out_are_counted():
    pixels = exposed(draw(grid(3000)))
    usual = solve(pixels=pixels)
    assert usual["rows_searched"] == HEIGHT - 2 * REACH_PX
    for rows, overlap in ((15, 14), (37, 14), (50, 30)):
        assert play(strips(pixels, rows, overlap)).outputs[-1].tobytes() == usual.tobytes()
    assert play(strips(pixels, 50, 0)).outputs[-1]["rows_searched"] == HEIGHT - 6 * 2 * REACH_PX


@pytest.mark.parametrize(
    ("change", "status"),
    [
        ({"row_count": 14}, Status.BAD_SIZE),
        ({"row_count": STRIP_PIXELS // WIDTH + 1}, Status.BAD_SIZE),
        ({"first_row": HEIGHT - STRIP_PIXELS // WIDTH + 1}, Status.BAD_INPUT),
        ({"first_row": HEIGHT - STRIP_PIXELS // WIDTH}, Status.OK),
        ({"first_row": 0}, Status.OUT_OF_SEQUENCE),
        ({"first_row": 1}, Status.OK),
        ({"time_s": -1.0}, Status.TIME_BACKWARDS),
        ({"time_s": np.nan}, Status.NOT_FINITE),
        ({"kind": Kind.SIGHT, "direction": (0, 0, 1)}, Status.OUT_OF_SEQUENCE),
    ],
)
def test_a_second_strip_is_refused_by_its_fault(change, status):
    inputs = frame_inputs(NAVIGATOR, Frame(0.0, exposed(np.zeros((HEIGHT, WIDTH)))))[:2]
    for name, value in change.items():
        inputs[name][1] = value
    assert play(inputs).statuses.tolist() == [Status.OK, status]
