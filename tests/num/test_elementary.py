import math
import runpy

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from flightsw.num import elementary as reference
from flightsw.num.self_test import self_test
from support.sources import ROOT
from support.twins import Twins

elementary = Twins("num/elementary")
scalar = Twins("num/scalar")
COUNT = 1500


def samples(name):
    random = np.random.default_rng(0)

    def spread(low, high):
        return 10.0 ** random.uniform(low, high, COUNT)

    signs = random.choice([-1.0, 1.0], (2, COUNT))
    if name in ("sin", "cos"):
        with mpmath.workdps(40):
            turns = [29, 58, 204551, *random.integers(1, 10**6, COUNT).tolist()]
            near_zeros = [float(k * mpmath.pi / 2) for k in turns]
        return [[*random.uniform(-7, 7, COUNT), *(signs[0] * spread(-30, 6.2)), *near_zeros]]
    if name == "exp":
        return [[*random.uniform(-708, 709, COUNT), *(signs[0] * spread(-20, 0.5)), -708.0, 709.0]]
    if name == "log":
        near_one = 1 + signs[0] * spread(-16, -0.3)
        return [[*spread(-323, 308), *random.uniform(0.4, 3, COUNT), *near_one, 5e-324, 1.79e308]]
    return np.hstack([random.normal(size=(2, 3 * COUNT)), signs * [spread(-9, 9), spread(-9, 9)]])


@pytest.mark.parametrize("name", ["sin", "cos", "atan2", "exp", "log"])
def test_within_2_ulp_of_mpmath_and_alike_in_both_languages(name):
    with mpmath.workdps(50):
        for arguments in zip(*samples(name), strict=True):
            exact = getattr(mpmath, name)(*map(mpmath.mpf, arguments))
            error = abs(getattr(elementary, name)(*arguments) - exact)
            assert error <= 2 * math.ulp(float(exact)), arguments


@given(st.floats(), st.floats())
def test_any_double_is_treated_alike_and_raises_nothing(x, y):
    for name in ("sin", "cos"):
        assert math.isnan(getattr(elementary, name)(x)) == (not abs(x) <= reference.MAX_ANGLE)
    assert math.isnan(elementary.exp(x)) == (not x <= reference.MAX_EXP_ARGUMENT)
    assert math.isnan(elementary.log(x)) == (not 0 < x < math.inf)
    assert math.isnan(elementary.atan2(y, x)) == (not (math.isfinite(x) and math.isfinite(y)))
    assert math.isnan(scalar.sqrt(x)) == (not x >= 0)
    assert scalar.is_finite(x) == math.isfinite(x)
    if not math.isnan(x + y):
        assert (scalar.minimum(x, y), scalar.maximum(x, y)) == (min(x, y), max(x, y))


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
