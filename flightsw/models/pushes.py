"""What small forces on the target do to `formation`'s relative elements, in m.

These are Gauss's equations for a circle, and their integrals for a force of fixed direction.
"""

from flightsw.models.mean_orbit import Element
from flightsw.num.elementary import cos, sin
from flightsw.num.memory import Struct
from flightsw.num.types import Vector3, Vector6, inline


class Phase(Struct):
    """The target's angle along its orbit, from where its elements are counted."""

    time_s: float
    angle_rad: float
    rate_rad_s: float


@inline
def phase_at(phase: Phase, time_s: float) -> float:
    return phase.angle_rad + phase.rate_rad_s * (time_s - phase.time_s)


def impulse_change(phase: Phase, impulse_m_s: Vector3, time_s: float, change: Vector6) -> None:
    """By an impulse in RTN at that time."""
    cosine = cos(phase_at(phase, time_s))
    sine = sin(phase_at(phase, time_s))
    radial = impulse_m_s[0] / phase.rate_rad_s
    along = impulse_m_s[1] / phase.rate_rad_s
    normal = impulse_m_s[2] / phase.rate_rad_s
    change[Element.A] = 2.0 * along
    change[Element.U] = -2.0 * radial
    change[Element.EX] = radial * sine + 2.0 * along * cosine
    change[Element.EY] = 2.0 * along * sine - radial * cosine
    change[Element.I] = normal * cosine
    change[Element.NODE] = normal * sine


def push_change(phase: Phase, push_m_s2: Vector3, time_s: float, change: Vector6) -> None:
    """By a steady acceleration, from the phase's time to this one.

    Its axes point to the angle 0, to a quarter turn on, and along the orbit's normal.
    """
    swept = phase.rate_rad_s * (time_s - phase.time_s)
    first_cos = cos(phase.angle_rad)
    first_sin = sin(phase.angle_rad)
    cosine = cos(phase.angle_rad + swept)
    sine = sin(phase.angle_rad + swept)
    rate_squared = phase.rate_rad_s * phase.rate_rad_s
    x = push_m_s2[0] / rate_squared
    y = push_m_s2[1] / rate_squared
    z = push_m_s2[2] / rate_squared
    cos_rise = cosine - first_cos
    sin_rise = sine - first_sin
    square_rise = 0.5 * (sine * sine - first_sin * first_sin)
    product_rise = 0.5 * (sine * cosine - first_sin * first_cos)
    first_radial = x * first_cos + y * first_sin
    change[Element.A] = 2.0 * (x * cos_rise + y * sin_rise)
    change[Element.U] = 5.0 * (y * cos_rise - x * sin_rise) + 3.0 * first_radial * swept
    change[Element.EX] = y * (1.5 * swept + product_rise) - x * square_rise
    change[Element.EY] = y * square_rise - x * (1.5 * swept - product_rise)
    change[Element.I] = z * sin_rise
    change[Element.NODE] = -z * cos_rise


@inline
def change_at_start(phase: Phase, time_s: float, change: Vector6) -> None:
    """Turns a change at that time into the one at the phase's time that would drift into it."""
    change[Element.U] += 1.5 * change[Element.A] * phase.rate_rad_s * (time_s - phase.time_s)


def change_in_rtn(phase: Phase, change: Vector6, time_s: float, shift_m: Vector3) -> None:
    """How far a change at that time moves the target."""
    cosine = cos(phase_at(phase, time_s))
    sine = sin(phase_at(phase, time_s))
    shift_m[0] = change[Element.A] - change[Element.EX] * cosine - change[Element.EY] * sine
    shift_m[1] = change[Element.U] + 2.0 * (change[Element.EX] * sine - change[Element.EY] * cosine)
    shift_m[2] = change[Element.I] * sine - change[Element.NODE] * cosine
