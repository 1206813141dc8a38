"""Writes the constants of the elementary functions, in both languages.

Run `python tools/make_coefficients.py` from the project's root. Each polynomial interpolates its
function at Chebyshev nodes in 60-digit arithmetic, which is within a fraction of a bit of minimax.
"""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import mpmath as mp

NOTICE = "Written by tools/make_coefficients.py. Edit that script, not this file."
Table = tuple[str, str, list[float]]


def fit(function: Callable[[Any], Any], low: Any, high: Any, terms: int) -> list[float]:
    """Coefficients in rising powers."""
    nodes = [
        (low + high) / 2 + (high - low) / 2 * mp.cos(mp.pi * (k + 0.5) / terms)
        for k in range(terms)
    ]
    powers = mp.matrix([[node**power for power in range(terms)] for node in nodes])
    return [float(term) for term in mp.lu_solve(powers, [function(node) for node in nodes])]


def fit_in_square(function: Callable[[Any], Any], bound: Any, terms: int) -> list[float]:
    """Fits an even function on [-bound, bound] as a polynomial in x^2."""
    return fit(lambda square: function(mp.sqrt(square)), 0, bound**2, terms)


def split(value: Any, widths: list[int]) -> list[float]:
    """Parts that sum to `value`. A narrow part times a small whole number is exact."""
    parts = []
    for bits in widths:
        with mp.workprec(bits):
            part = +value
        parts.append(float(part))
        value -= part
    return parts


def tables() -> list[Table]:
    with mp.workdps(60):
        eighth_turn = mp.pi / 4 * 1.001
        half_ln2 = mp.log(2) / 2 * 1.001
        log_bound = (mp.sqrt(2) - 1) / (mp.sqrt(2) + 1) * 1.001
        sine = fit_in_square(lambda x: (mp.sin(x) - x) / x**3, eighth_turn, 7)
        cosine = fit_in_square(lambda x: (mp.cos(x) - 1 + x**2 / 2) / x**4, eighth_turn, 6)
        arctangent = fit_in_square(lambda x: (mp.atan(x) - x) / x**3, mp.mpf(7) / 16, 12)
        exponential = fit(lambda x: (mp.exp(x) - 1 - x) / x**2, -half_ln2, half_ln2, 12)
        logarithm = fit_in_square(lambda x: 2 * (mp.atanh(x) - x) / x**3, log_bound, 8)
        return [
            ("HALF_PI_PARTS", "pi/2 in parts of 33 bits", split(mp.pi / 2, [33, 33, 33, 53])),
            ("QUARTER_PI_PARTS", "pi/4 and its rounding error", split(mp.pi / 4, [53, 53])),
            ("ATAN_HALF_PARTS", "atan(1/2) and its rounding error", split(mp.atan(0.5), [53, 53])),
            ("LN2_PARTS", "ln 2 in 32 bits, and the rest", split(mp.log(2), [32, 53])),
            ("SIN_TERMS", "(sin x - x) / x^3 in x^2, |x| <= pi/4", sine),
            ("COS_TERMS", "(cos x - 1 + x^2/2) / x^4 in x^2, |x| <= pi/4", cosine),
            ("ATAN_TERMS", "(atan x - x) / x^3 in x^2, |x| <= 7/16", arctangent),
            ("EXP_TERMS", "(exp x - 1 - x) / x^2 in x, |x| <= ln(2)/2", exponential),
            ("LOG_TERMS", "2 (atanh x - x) / x^3 in x^2, |x| <= 0.1716", logarithm),
        ]


def c_text(all_tables: list[Table]) -> str:
    lines = [f"/* {NOTICE} */", "#ifndef FSW_NUM_COEFFICIENTS_H", "#define FSW_NUM_COEFFICIENTS_H"]
    lines += ["/* clang-format off */"]
    for name, meaning, values in all_tables:
        lines += ["", f"/* {meaning} */"]
        if name.endswith("_TERMS"):
            lines += [f"#define FSW_{name}_COUNT {len(values)}"]
        lines += [f"static const double FSW_{name}[{len(values)}] = {{"]
        lines += [f"    {value!r}," for value in values]
        lines += ["};"]
    return "\n".join([*lines, "", "/* clang-format on */", "#endif", ""])


def python_text(all_tables: list[Table]) -> str:
    lines = [f'"""{NOTICE}"""']
    for name, meaning, values in all_tables:
        lines += ["", f"# {meaning}"]
        if name.endswith("_TERMS"):
            lines += [f"{name}_COUNT = {len(values)}"]
        lines += [f"{name} = (", *(f"    {value!r}," for value in values), ")"]
    return "\n".join([*lines, ""])


def main() -> None:
    all_tables = tables()
    Path("c_core/num/coefficients.h").write_text(c_text(all_tables))
    Path("flightsw/num/coefficients.py").write_text(python_text(all_tables))


if __name__ == "__main__":
    main()
