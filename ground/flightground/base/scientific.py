"""Many numbers at once as text with 16 digits, which is the most that a CCSDS message may have."""

import numpy as np
from numpy.typing import NDArray

from flightground.base.units import Floats

WIDTH = 24
_DIGITS = 16
_GROUPS = np.array([f"{each:04}" for each in range(10_000)], "S4")
_MOST_EXPONENT = 99
_EXPONENTS = np.array([f"e{each:+03}" for each in range(-_MOST_EXPONENT, _MOST_EXPONENT + 1)], "S4")
# Where a long double is only a double, the last digit may be off by one or two.
_SCALES = np.longdouble(10) ** (_DIGITS - 1 - np.arange(-_MOST_EXPONENT, _MOST_EXPONENT + 1))
_LAYOUT = np.dtype(
    {
        "names": ["sign", "head", "groups", "exponent", "first", "point"],
        "formats": ["S1", "S4", "(3,)S4", "S4", "S1", "S1"],
        "offsets": [0, 2, 6, 18, 1, 2],
        "itemsize": WIDTH,
    }
)


def scientific(values: Floats) -> NDArray[np.uint8]:
    """As `f"{value:.15e}"`, in WIDTH bytes each. Those that are not used are 0, as is the last."""
    flat = values.ravel()
    sizes = np.abs(flat)
    is_usual = (sizes > 1e-98) & (sizes < 1e98)
    sizes = np.where(is_usual, sizes, 1.0)
    places = np.floor(np.log10(sizes)).astype(np.intp) + _MOST_EXPONENT
    digits = (sizes * _SCALES[places] + 0.5).astype(np.int64)
    # Beside a power of ten, the logarithm may have been rounded across it.
    is_usual &= (digits > 10 ** (_DIGITS - 1)) & (digits < 10**_DIGITS)
    digits[~is_usual] = 0
    texts = np.zeros(len(flat), _LAYOUT)
    for group in (2, 1, 0):
        digits, last = np.divmod(digits, 10_000)
        texts["groups"][:, group] = _GROUPS[last]
    texts["head"] = _GROUPS[digits]
    texts["first"] = texts["point"]
    texts["point"] = b"."
    texts["exponent"] = _EXPONENTS[places]
    texts["sign"][np.signbit(flat)] = b"-"
    whole = texts.view(f"S{WIDTH}")
    odd = np.flatnonzero(~is_usual & (flat != 0.0))
    whole[odd] = [f"{each:.15e}" for each in flat[odd].tolist()]
    return whole.view(np.uint8).reshape(*values.shape, WIDTH)
