"""Each kernel refuses each thing that it cannot take, one at a time."""

import numpy as np
import pytest

from flightsw.filters.batch_unscented import BUF_MAX_STATES
from flightsw.num.matrix import MAX_SIZE
from flightsw.num.status import Status
from support.moments import answers
from support.sides import InC, InPython
from support.twins import Twins

pytestmark = pytest.mark.parametrize("side", [InPython, InC])
batch, buf = Twins("filters/batch"), Twins("filters/batch_unscented")
joseph, square_root = Twins("filters/joseph"), Twins("filters/square_root")
unscented, ukf, srukf = (Twins(f"filters/{name}") for name in ("unscented", "ukf", "srukf"))
mixture = Twins("filters/mixture")


def test_a_batch_needs_sizes_that_fit_and_a_cost_that_is_finite(side):
    def update(n=1, size=1, start=0.0):
        rows, x, rejected = np.ones((2, 2)), np.full(1, start), np.zeros(2, np.uint8)
        scratch = batch.new("fsw_batch_fit"), batch.new("fsw_batch_work")
        return side(batch).batch_update(n, size, 2, rows, 0.0, x, np.eye(1), rejected, *scratch)

    assert update() == Status.OK
    assert [update(n=0), update(size=0), update(n=MAX_SIZE)] == [Status.BAD_SIZE] * 3
    assert update(start=1e200) == Status.NOT_FINITE


def test_the_batch_unscented_filter_needs_a_size_that_fits_and_finite_sigmas(side):
    work, x, sigma, points = buf.new("fsw_buf_work"), np.zeros(2), np.ones(2), np.zeros((5, 2))
    for n in (0, BUF_MAX_STATES + 1):
        assert side(buf).buf_points(n, x, sigma, points, work) == Status.BAD_SIZE
    sigma[1] = np.nan
    assert side(buf).buf_points(2, x, sigma, points, work) == Status.OK
    assert side(buf).buf_update(2, x, sigma, work) == Status.NOT_FINITE


def test_josephs_update_needs_a_measurement(side):
    given = np.zeros(2), np.eye(2), np.eye(2), np.zeros(2), np.eye(2), joseph.new("fsw_joseph_work")
    for update in (side(joseph).joseph_update, side(joseph).joseph_correct):
        assert (update(2, 2, *given), update(2, 0, *given)) == (Status.OK, Status.BAD_SIZE)


def test_potters_update_refuses_a_spread_whose_reciprocal_overflows(side):
    x, root, work = np.ones(2), np.zeros((2, 2)), square_root.new("fsw_square_root_work")
    status = side(square_root).potter_update(2, x, root, np.ones(2), 0.0, 1e-320, work)
    assert (status, root.any()) == (Status.NOT_FINITE, False)


def test_a_mixture_needs_a_size_that_fits_and_some_weight_to_merge(side):
    work, bank = mixture.new("fsw_mixture_work"), mixture.new("fsw_mixture")
    one, other = (np.zeros(2), np.eye(2)), (np.array([3.0, 4.0]), np.eye(2))
    distances = [side(mixture).mixture_distance(n, *one, other[0], work) for n in (2, 0)]
    assert distances == [5.0, np.finfo(float).max]
    bank["count"] = 2
    assert side(mixture).mixture_merge(2, bank, 0, 1, *one, *other, work) == Status.BAD_INPUT


def test_the_unscented_steps_refuse_what_is_not_finite(side):
    tuning, moments = unscented.new("fsw_unscented_tuning"), unscented.new("fsw_unscented_moments")
    tuning[...], work = (1.0, 2.0, 0.0), unscented.new("fsw_unscented_work")
    x, one, points = np.zeros(1), np.eye(1), np.array([[0.0], [1.0], [-1.0]])

    def transform():
        return side(unscented).unscented_transform(1, 1, tuning, points, 0, moments)

    def predict():
        steps = side(ukf).ukf_predict, side(srukf).srukf_predict
        return [step(1, moments, one, x, one.copy(), work) for step in steps]

    def weigh(variance):
        return side(ukf).ukf_weigh(1, 1, moments, x, one, one, variance * one, work)

    assert answers(transform, (tuning["beta"], np.inf)) == [Status.BAD_CONFIG]
    assert (transform(), predict()) == (Status.OK, [Status.OK] * 2)
    assert answers(predict, (moments["mean"], np.nan)) == [[Status.NOT_FINITE] * 2]
    assert (weigh(1.0), weigh(np.inf)) == (Status.OK, Status.NOT_FINITE)
