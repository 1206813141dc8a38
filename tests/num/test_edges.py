"""Each numerical kernel at its smallest sizes, and at the values that it treats apart."""

import numpy as np
import pytest

from flightsw.num.seal import SEAL_SLICES
from support.twins import Twins


def test_no_place_in_a_matrix_hides_what_is_not_finite():
    matrix = Twins("num/matrix")
    assert matrix.matrix_finite(2, 3, np.ones((2, 3)))
    for place in np.eye(6).reshape(6, 2, 3):
        assert not matrix.matrix_finite(2, 3, np.where(place, np.inf, 1.0))


def test_a_matrix_takes_a_step_of_runge_kutta_row_by_row():
    runge_kutta, start = Twins("num/runge_kutta"), np.arange(1.0, 7.0).reshape(3, 2)
    increment, point = np.zeros((3, 2)), start.copy()
    for stage in range(4):
        runge_kutta.rk4_stage_rows(3, 2, stage, 0.5, start, point.copy(), increment, point)
    assert point == pytest.approx(start * (1 + 1 / 2 + 1 / 8 + 1 / 48 + 1 / 384))


def test_a_row_of_unit_length_is_folded_into_a_root():
    root, block = np.zeros((2, 2)), np.array([[1.0, 2.0]])
    Twins("num/triangular").householder(2, 1, root, block, np.zeros(2))
    assert root.tolist() == [[1.0, 2.0], [0.0, 0.0]]


@pytest.mark.parametrize("n", range(1, 8))
def test_a_row_is_rotated_against_a_block_from_any_column(n):
    rank_one, random = Twins("num/rank_one"), np.random.default_rng(n)
    for first in range(n + 1):
        x, a = random.normal(size=n), random.normal(size=(1, n))
        wanted = np.array([x, a[0]])
        wanted[:, first:] = np.array([[0.6, 0.8], [-0.8, 0.6]]) @ wanted[:, first:]
        rank_one.rotate_upwards(1, first, n, np.array([0.6, 0.8]), x, a)
        assert np.array([x, a[0]]) == pytest.approx(wanted)


@pytest.mark.parametrize("count", [1, 2, 3])
def test_a_few_unit_pairs_are_each_at_their_own_angle(count):
    turn, angles = Twins("num/turn"), np.arange(count) + 0.5
    pairs = turn.new("fsw_pairs")
    turn.unit_pairs(count, angles, pairs, np.zeros(count))
    assert (pairs["x"] + 1j * pairs["y"])[:count] == pytest.approx(np.exp(1j * angles))


def test_the_slices_of_a_seal_are_of_even_length_wherever_they_begin():
    seal, first, length = Twins("num/seal"), 4000, 40 * SEAL_SLICES - 1
    starts = [seal.slice_start(each, first, first + length) for each in range(SEAL_SLICES + 1)]
    assert np.diff(starts).tolist() == [40] * (SEAL_SLICES - 1) + [39]
