"""Where each form of the measurement update loses accuracy, against exact fractions."""

import functools
import sys
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flightpil.base.files import C_CORE
from flightpil.records.layout import Declarations, include_closure
from flightpil.records.views import view_of
from flightsw.filters import joseph, square_root, udu
from flightsw.num.status import Status
from tabling import print_header, print_row

Floats = NDArray[np.float64]
Update = Callable[[Floats, float], Floats | None]
"""Takes P = I through the rows of H, each with that variance. None if the filter refuses."""

EXAMPLES: dict[str, Callable[[float], Floats]] = {
    "H = [1, e; 1, 1]": lambda e: np.array([[1.0, e], [1.0, 1.0]]),
    "H = [1, 1, 1; 1, 1, 1 + e]": lambda e: np.array([[1.0, 1.0, 1.0], [1.0, 1.0, 1.0 + e]]),
}


def _work(name: str) -> Any:
    headers = include_closure([C_CORE / f"filters/{name}.h"], [C_CORE])
    return view_of(np.zeros((), Declarations(headers).dtype(f"fsw_{name}_work")))


def _textbook(p: NDArray[Any], partials: NDArray[Any], variance: Any) -> Floats:
    for h in partials:
        cross = p @ h
        p = p - np.outer(cross, cross) / (h @ cross + variance)
    return p.astype(float)


def exact(partials: Floats, variance: float) -> Floats:
    fractions = np.vectorize(Fraction, [object])
    return _textbook(fractions(np.eye(partials.shape[1])), fractions(partials), Fraction(variance))


def by_textbook(partials: Floats, variance: float) -> Floats | None:
    with np.errstate(all="ignore"):
        return _textbook(np.eye(partials.shape[1]), partials, variance)


def by_joseph(
    partials: Floats, variance: float, update: Callable[..., Status] = joseph.joseph_update
) -> Floats | None:
    n, work = partials.shape[1], _work("joseph")
    p = np.eye(n)
    x, residual, noise = map(view_of, (np.zeros(n), np.zeros(1), np.array([[variance]])))
    for h in partials:
        status = update(n, 1, x, view_of(p), view_of(h[None]), residual, noise, work)
        if status != Status.OK:
            return None
    return p


def _factored(name: str, update: Callable[..., Status], covariance: Callable[..., None]) -> Update:
    def by_factors(partials: Floats, variance: float) -> Floats | None:
        n, work = partials.shape[1], _work(name)
        x, factors, p = view_of(np.zeros(n)), view_of(np.eye(n)), np.zeros((n, n))
        for h in partials:
            if update(n, x, factors, view_of(h), 0.0, variance, work) != Status.OK:
                return None
        covariance(n, n, factors, view_of(p))
        return p

    return by_factors


FORMS: dict[str, Update] = {
    "textbook": by_textbook,
    "Joseph": by_joseph,
    "Joseph, low rank": functools.partial(by_joseph, update=joseph.joseph_correct),
    "Potter": _factored(
        "square_root", square_root.potter_update, square_root.square_root_covariance
    ),
    "UDU": _factored("udu", udu.bierman_update, udu.udu_covariance),
}


def error(form: str, example: str, sigma: float) -> float | None:
    """The largest error in P, over its largest element."""
    partials = EXAMPLES[example](sigma)
    found, wanted = FORMS[form](partials, sigma * sigma), exact(partials, sigma * sigma)
    return None if found is None else float(np.abs(found - wanted).max() / np.abs(wanted).max())


def main() -> int:
    for example in EXAMPLES:
        print_header(f"P = I, R = e^2 I, {example}", ["e", *FORMS])
        for sigma in (10.0**-digits for digits in range(2, 17, 2)):
            errors = (error(form, example, sigma) for form in FORMS)
            print_row([f"{sigma:.0e}", *("refused" if e is None else f"{e:.0e}" for e in errors)])
    return 0


if __name__ == "__main__":
    sys.exit(main())
