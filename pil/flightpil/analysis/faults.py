"""The faults that can be injected, when each strikes, and what is recorded of it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from flightpil.base.errors import BadInput, suggest

# With what each does, and its chance or measurement if none is given.
FAULTS = {
    "outlier": ("A measurement is far off.", 0.02),
    "dropout": ("A measurement does not arrive.", 0.05),
    "nan": ("A measurement holds a NaN.", 0.02),
    "backward": ("A measurement is stamped an hour before the first.", 0.02),
    "repeat": ("A measurement arrives twice, with the same stamp.", 0.02),
    "kill": ("The runner is killed, and a new one starts from the last checkpoint.", 20),
    "flip": ("The same, but a bit of that checkpoint has flipped in storage.", 30),
    "upset": ("A bit flips in the live state, of a build with --seal.", 25),
}
UPSET = "upset"
"""It changes the build that is flown, so `all` leaves it out."""
CRASHES = ("kill", "flip")


@dataclass(frozen=True)
class Fault:
    name: str
    when: float
    """Under 1, the chance for each measurement. Otherwise the number of one, counted from 1."""

    def strikes(self, numbers: NDArray[np.intp], draws: NDArray[np.float64]) -> NDArray[np.bool_]:
        return np.asarray(draws < self.when if self.when < 1 else numbers == self.when)

    def is_over(self, measurements: int) -> bool:
        return 1 <= self.when <= measurements


def parse_faults(texts: Sequence[str]) -> tuple[Fault, ...]:
    """Each text is `NAME`, `NAME=WHEN` or `all`, or several with commas between."""
    faults = []
    for text in (part.strip() for each in texts for part in each.split(",")):
        name, equals, value = (part.strip() for part in text.partition("="))
        if text == "all":
            faults += [Fault(name, when) for name, (_, when) in FAULTS.items() if name != UPSET]
            continue
        if name not in FAULTS:
            raise BadInput(f"unknown fault {name!r}. {suggest(name, [*FAULTS, 'all'])}")
        try:
            when = float(value) if equals else FAULTS[name][1]
        except ValueError:
            when = -1.0
        if not (0 <= when < 1 or (when >= 1 and float(when).is_integer())):
            raise BadInput(
                f"fault {text}: give a chance under 1, or the whole number of one measurement."
            )
        faults.append(Fault(name, when))
    return tuple(faults)


@dataclass
class Injection:
    """One fault that struck."""

    fault: str
    step: int
    """On the tape."""
    detection: str | None = None
    """How it was noticed at once, if it was."""
    recovered: bool | None = None
    """Whether the next sound measurement was taken, or after a crash, whether the steps since the
    checkpoint gave the same bytes again. None if no measurement followed."""
    detail: str = ""
