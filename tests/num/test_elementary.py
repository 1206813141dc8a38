import itertools
import math
import runpy
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from flightground.cases.probes import AWKWARD_DOUBLES
from flightground.review.accuracy import FUNCTIONS, samples, ulps
from flightsw.num import elementary as reference
from flightsw.num.self_test import self_test
from support.sources import ROOT
from support.twins import Twins

elementary = Twins("num/elementary")
scalar = Twins("num/scalar")


@pytest.mark.parametrize("name", FUNCTIONS)
def test_within_2_ulp_of_mpmath_and_alike_in_both_languages(name):
    for arguments in samples(name, 1500):
        assert ulps(name, arguments, getattr(elementary, name)(*arguments)) <= 2, arguments


def assert_nan_only_outside_each_domain(x, y):
    pair = np.zeros(2)
    elementary.cos_sin(x, pair)
    for value in (elementary.sin(x), elementary.cos(x), *pair):
        assert math.isnan(value) == (not abs(x) <= reference.MAX_ANGLE)
    assert math.isnan(elementary.exp(x)) == (not x <= reference.MAX_EXP_ARGUMENT)
    assert math.isnan(elementary.log(x)) == (not 0 < x < math.inf)
    assert math.isnan(elementary.atan2(y, x)) == (not (math.isfinite(x) and math.isfinite(y)))
    assert math.isnan(scalar.sqrt(x)) == (not x >= 0)
    assert scalar.is_finite(x) == math.isfinite(x)
    if not math.isnan(x + y):
        assert (scalar.minimum(x, y), scalar.maximum(x, y)) == (min(x, y), max(x, y))


@given(st.floats(), st.floats())
def test_any_double_is_treated_alike_and_raises_nothing(x, y):
    assert_nan_only_outside_each_domain(x, y)


def test_each_domain_ends_where_it_should():
    ends = [0.0, 1.0, reference.MAX_ANGLE, reference.MAX_EXP_ARGUMENT, sys.float_info.max]
    sizes = [*ends, *(math.nextafter(each, math.inf) for each in ends), math.nan]
    for x, y in itertools.product([*sizes, *(-each for each in sizes)], repeat=2):
        assert_nan_only_outside_each_domain(x, y)


def test_both_languages_change_branch_at_the_same_argument():
    def around(*ends):
        return [math.nextafter(end, to) for end in ends for to in (-math.inf, end, math.inf)]

    for name, arguments in (
        *(("atan2", (ratio, 1.0)) for ratio in around(0.4375, 0.6875, 1.0)),
        *(("log", (x,)) for x in around(math.sqrt(2.0), sys.float_info.min)),
        *(("exp", (x,)) for x in around(reference.MIN_EXP_ARGUMENT)[1:]),
    ):
        assert ulps(name, arguments, getattr(elementary, name)(*arguments)) <= 2, arguments
    ends = [elementary.wrap_angle(each) for each in around(reference.MAX_ANGLE)]
    assert np.isnan(ends).tolist() == [False, False, True]


def test_exact_values():
    assert (elementary.sin(0.0), elementary.cos(0.0)) == (0.0, 1.0)
    assert (elementary.exp(0.0), elementary.log(1.0), elementary.exp(-800.0)) == (1.0, 0.0, 0.0)
    points = [(0.0, 0.0), (0.0, 1.0), (1.0, 0.0), (0.0, -1.0), (-1.0, 0.0)]
    assert [elementary.atan2(*each) for each in points] == [
        0,
        0,
        math.pi / 2,
        math.pi,
        -math.pi / 2,
    ]
    assert scalar.count_up(2**32 - 1) == 2**32 - 1


@given(st.floats(-1000, 1000))
def test_wrapping_keeps_the_direction(angle):
    wrapped = elementary.wrap_angle(angle)
    assert abs(wrapped) <= math.pi + 1e-12
    assert np.exp(1j * wrapped) == pytest.approx(np.exp(1j * angle), abs=1e-12)


def test_the_binary_exponent_on_both_sides_of_every_power_of_two():
    for exponent in range(-1021, 1024):
        assert scalar.binary_exponent(2.0**exponent) == exponent
        assert scalar.binary_exponent(math.nextafter(2.0**exponent, 0)) == exponent - 1


def test_the_committed_coefficients_are_the_scripts():
    script = runpy.run_path(str(ROOT / "tools/make_coefficients.py"))
    tables = script["tables"]()
    assert script["c_text"](tables) == (ROOT / "c_core/num/coefficients.h").read_text()
    assert script["python_text"](tables) == (ROOT / "flightsw/num/coefficients.py").read_text()


def test_the_interpreters_arithmetic_is_sound():
    assert self_test() == 0


@pytest.mark.parametrize("x", [*AWKWARD_DOUBLES, sys.float_info.max, -sys.float_info.max])
def test_the_tests_of_a_double_hold_to_the_ends_of_its_range(x):
    assert scalar.is_finite(x) == math.isfinite(x)
    assert scalar.is_positive(x) == (0 < x < math.inf)
    assert scalar.is_non_negative(x) == (0 <= x < math.inf)
