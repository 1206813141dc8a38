"""The seeded problem of bench.h, as records."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

from flightpil.records.navigator import Records, load_navigator

FOLDER = Path(__file__).parent
NAVIGATOR = load_navigator(FOLDER / "navigator.toml")
FORMS = {name: number for number, name in NAVIGATOR.labels("form").items()}
OUR_FORMS = ("joseph", "square_root", "udu", "unscented")
_KINDS = {name: number for number, name in NAVIGATOR.labels("kind").items()}
Floats = NDArray[np.float64]
Estimate = tuple[Floats, Floats]
"""The state and its covariance."""


@dataclass(frozen=True)
class Problem:
    transition: Floats
    noise: Floats
    partials: Floats
    x: Floats
    covariance: Floats
    measured: Floats
    variance: float = 0.01
    tuning: tuple[float, float, float] = (0.5, 2.0, 0.0)
    """Alpha, beta and kappa."""
    is_structured: bool = False

    @property
    def our_forms(self) -> tuple[str, ...]:
        return OUR_FORMS[:3] if self.is_structured else OUR_FORMS

    @property
    def eigen_forms(self) -> tuple[str, ...]:
        return (
            "textbook",
            "joseph",
            "square_root",
            "blocked" if self.is_structured else "unscented",
        )

    def config(self, form: str) -> Records:
        config = NAVIGATOR.new("config")
        for name in ("transition", "noise", "partials", "x", "covariance"):
            values = getattr(self, name).ravel()
            config[name].reshape(-1)[: len(values)] = values
        config["variance"] = self.variance
        config["alpha"], config["beta"], config["kappa"] = self.tuning
        config["form"] = FORMS[form]
        return config

    def inputs(self, steps: int) -> Records:
        """The steps, and then one report."""
        inputs = NAVIGATOR.new("input", steps + 1)
        inputs["kind"] = [_KINDS["step"]] * steps + [_KINDS["report"]]
        inputs["measured"][:steps] = self.measured[:steps]
        return inputs

    def estimate(self, output: Records) -> Estimate:
        n = len(self.x)
        return output["x"][:n].copy(), output["covariance"].ravel()[: n * n].reshape(n, n).copy()


def make_problem(states: int, steps: int = 1000) -> Problem:
    """Nothing is sparse, and the motion is damped, so that a run of any length stays bounded."""
    random = np.random.default_rng(states)
    turn, _ = np.linalg.qr(random.normal(size=(states, states)))
    noise_root, root = random.normal(size=(2, states, 2 * states)) / np.sqrt(2 * states)
    return Problem(
        0.98 * turn,
        1e-3 * noise_root @ noise_root.T,
        random.normal(size=(2, states)),
        random.normal(0.0, 0.3, states),
        0.1 * root @ root.T,
        random.normal(0.0, 0.3, (steps, 2)),
    )


def make_structured_problem(steps: int = 1000) -> Problem:
    """The 15 errors of an inertial navigator, of which two positions are measured.

    They come in threes: position, velocity, tilt, and the biases of force and rate. Of the 225
    elements of F, 45 are not zero, and 6 of those are one. Q is diagonal.
    """
    random = np.random.default_rng(15)
    step_s, unit = 0.01, np.eye(3)
    attitude = Rotation.from_rotvec(random.normal(size=3)).as_matrix()
    force_m_s2, rate_rad_s = random.normal(0.0, 3.0, 3), random.normal(0.0, 0.3, 3)
    blocks = {
        (0, 0): unit,
        (0, 1): step_s * unit,
        (1, 1): unit,
        (1, 2): -step_s * attitude @ np.cross(unit, force_m_s2),
        (1, 3): -step_s * attitude,
        (2, 2): Rotation.from_rotvec(-step_s * rate_rad_s).as_matrix(),
        (2, 4): -step_s * unit,
        (3, 3): 0.999 * unit,
        (4, 4): 0.998 * unit,
    }
    return Problem(
        np.block([[blocks.get((i, j), 0.0 * unit) for j in range(5)] for i in range(5)]) + 0.0,
        np.diag(np.repeat([1e-6, 1e-4, 1e-6, 1e-6, 1e-8], 3)),
        np.eye(2, 15),
        random.normal(0.0, 0.1, 15),
        np.diag(np.repeat([1.0, 0.1, 1e-2, 1e-3, 1e-4], 3)),
        random.normal(0.0, 0.1, (steps, 2)),
        is_structured=True,
    )
