"""How a scenario's truth differs from what its filter assumes. Every scenario has these keys."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from pydantic import Field, NonNegativeFloat

from flightground.base.units import ARCSEC_RAD, Floats
from flightground.flight.operations import Manoeuvre, Speed
from flightground.formats.tdm import angles_of, unit_vectors
from flightpil.base.documents import Model
from flightpil.base.errors import BadInput

OUTLIER_SIGMAS = (10.0, 500.0)
_STREAM = 2

Arcsec = Annotated[float, Field(ge=-36_000.0, le=36_000.0)]
ArcsecSize = Annotated[float, Field(ge=0.0, le=36_000.0)]
Acceleration = Annotated[float, Field(ge=-1.0, le=1.0)]


class TrueBurn(Model):
    time_s: NonNegativeFloat
    change_m_s: Annotated[float, Field(ge=0.0, le=1e5)] | tuple[Speed, Speed, Speed]
    announced: bool = False
    sigma_m_s: float = Field(default=0.0, ge=0.0, le=1e5)


class TruthErrors(Model):
    """A list is taken as it is. One number is a size, whose signs or direction each run draws."""

    true_noise_scale: float = Field(default=1.0, ge=0.0, le=1e6)
    true_noise_degrees: float | None = Field(default=None, gt=2.0)
    true_outlier_share: float = Field(default=0.0, ge=0.0, le=1.0)
    true_angle_bias_arcsec: ArcsecSize | tuple[Arcsec, Arcsec] = 0.0
    true_misalignment_arcsec: ArcsecSize | tuple[Arcsec, Arcsec, Arcsec] = 0.0
    true_attitude_noise_arcsec: ArcsecSize = 0.0
    true_clock_offset_s: float = Field(default=0.0, ge=-600.0, le=600.0)
    true_acceleration_m_s2: (
        Annotated[float, Field(ge=0.0, le=1.0)] | tuple[Acceleration, Acceleration, Acceleration]
    ) = 0.0
    true_burns: list[TrueBurn] = []

    def stated_errors(self) -> list[str]:
        """The keys that are not at their defaults."""
        fields = TruthErrors.model_fields
        return [key for key, field in fields.items() if getattr(self, key) != field.default]


@dataclass(frozen=True)
class Burn:
    """As the truth makes it, in the axes of the navigator's velocity."""

    time_s: float
    change_m_s: Floats
    announcement: Manoeuvre | None


class Errors:
    """The errors of one run, for its simulator to apply.

    Each key has random numbers of its own, so setting one changes nothing else in the run.
    """

    def __init__(self, keys: TruthErrors | None = None, seed: Sequence[int] = (0, 0)) -> None:
        self._keys = keys or TruthErrors()
        self._seed = [*seed, _STREAM]
        self._asked: set[str] = set()
        self._streams: dict[tuple[str, int], np.random.Generator] = {}

    def _value(self, key: str) -> Any:
        self._asked.add(key)
        return getattr(self._keys, key)

    def _constants(self, key: str, index: int = 0) -> np.random.Generator:
        """It gives the same numbers each time."""
        place = list(TruthErrors.model_fields).index(key)
        return np.random.default_rng([*self._seed, place, index])

    def _stream(self, key: str, index: int = 0) -> np.random.Generator:
        if (key, index) not in self._streams:
            self._streams[key, index] = self._constants(key, index)
        return self._streams[key, index]

    def _signed_rad(self, key: str, count: int, camera: int) -> Floats:
        stated = self._value(key)
        if not isinstance(stated, tuple):
            stated = stated * self._constants(key, camera).choice([-1.0, 1.0], count)
        return np.asarray(ARCSEC_RAD * np.array(stated, float))

    def noise(self, standard: Floats) -> Floats:
        """The true noise in stated sigmas, from standard normals with a row a measurement."""
        rows = np.array(standard, float).reshape(
            len(standard), np.prod(standard.shape[1:], dtype=int)
        )
        rows *= self._value("true_noise_scale")
        if degrees := self._value("true_noise_degrees"):
            # Student's t, scaled to keep the variance.
            spread = self._stream("true_noise_degrees").chisquare(degrees, (len(rows), 1))
            rows *= np.sqrt((degrees - 2) / spread)
        if share := self._value("true_outlier_share"):
            random = self._stream("true_outlier_share")
            struck, height = random.random((2, len(rows), 1))
            least, most = OUTLIER_SIGMAS
            stray = least * (most / least) ** height * _directions(random, *rows.shape)
            rows += np.where(struck < share, stray, 0.0)
        return rows.reshape(standard.shape)

    def angle_bias_rad(self, camera: int = 0) -> Floats:
        """What that camera adds to each of its two angles."""
        return self._signed_rad("true_angle_bias_arcsec", 2, camera)

    def turns_rad(self, count: int, camera: int = 0) -> Floats:
        """For so many pictures, the rotation vector that misalignment and attitude noise give to
        all that the camera sees."""
        turns_rad = np.tile(self._signed_rad("true_misalignment_arcsec", 3, camera), (count, 1))
        if sigma := self._value("true_attitude_noise_arcsec"):
            random = self._stream("true_attitude_noise_arcsec", camera)
            turns_rad += ARCSEC_RAD * sigma * random.standard_normal((count, 3))
        return turns_rad

    def turned(self, vectors: Floats, camera: int = 0) -> Floats:
        """Each vector, with the turn of one picture."""
        if not (turns_rad := self.turns_rad(len(vectors), camera)).any():
            return vectors
        from scipy.spatial.transform import Rotation  # SciPy is slow to import.

        return np.asarray(Rotation.from_rotvec(turns_rad).apply(np.array(vectors)))

    def angles(self, true_rad: Floats, camera: int = 0) -> Floats:
        """Rows of azimuth and elevation as the camera gives them, but for its noise."""
        vectors = unit_vectors(true_rad)
        turned = self.turned(vectors, camera)
        return (true_rad if turned is vectors else angles_of(turned)) + self.angle_bias_rad(camera)

    @property
    def clock_offset_s(self) -> float:
        """A measurement is really made this long after its stamp."""
        return float(self._value("true_clock_offset_s"))

    @property
    def acceleration_m_s2(self) -> Floats:
        """Steady from time 0, in the axes of the navigator's velocity."""
        key = "true_acceleration_m_s2"
        return _vector(self._value(key), self._constants(key))

    def burns(self, end_s: float) -> list[Burn]:
        """In order of time. A run that ends at end_s must have room for them all."""
        burns = []
        for index, stated in enumerate(self._value("true_burns")):
            if stated.time_s >= end_s:
                raise BadInput(
                    f"true_burns: one is at {stated.time_s:g} s, and the run ends at {end_s:g} s."
                )
            random = self._constants("true_burns", index)
            meant_m_s = _vector(stated.change_m_s, random)
            told = Manoeuvre(
                time_s=stated.time_s, change_m_s=meant_m_s.tolist(), sigma_m_s=stated.sigma_m_s
            )
            made_m_s = meant_m_s + stated.sigma_m_s * random.standard_normal(3)
            burns.append(Burn(stated.time_s, made_m_s, told if stated.announced else None))
        return sorted(burns, key=lambda each: each.time_s)

    def announced(self, end_s: float) -> list[Manoeuvre]:
        return [each.announcement for each in self.burns(end_s) if each.announcement]

    def drift(self, times_s: Floats) -> Floats:
        """What the acceleration and the burns do in free space: rows of m and m/s on three axes."""
        times_s = np.asarray(times_s, float)[:, None]
        push = self.acceleration_m_s2
        moved = np.hstack([push * times_s**2 / 2, push * times_s])
        for burn in self.burns(float(times_s.max())):
            if burn.announcement:
                raise BadInput("true_burns: this simulator cannot announce a burn to its filter.")
            since_s = np.maximum(times_s - burn.time_s, 0.0)
            moved += np.hstack([burn.change_m_s * since_s, burn.change_m_s * (since_s > 0.0)])
        return moved

    def require_applied(self, source: str) -> None:
        """A run that left an error out would seem to have withstood it."""
        for key in self._keys.stated_errors():
            if key not in self._asked:
                raise BadInput(
                    f"{source}: its simulator does not apply {key}. See docs/real-errors.md."
                )


def _directions(random: np.random.Generator, count: int, size: int) -> Floats:
    vectors = random.standard_normal((count, size))
    return np.asarray(vectors / np.linalg.norm(vectors, axis=1, keepdims=True))


def _vector(stated: float | tuple[float, ...], random: np.random.Generator) -> Floats:
    drawn = _directions(random, 1, 3)[0]
    return np.array(stated, float) if isinstance(stated, tuple) else np.asarray(stated * drawn)
