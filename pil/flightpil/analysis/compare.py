"""Compares two engines' records: bit for bit, and in units of the filter's own sigma."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flightpil.records.navigator import Records

# A field with no sigma is judged as if its sigma were this share of its largest value in the run.
STAND_IN_SIGMA = 1e-3
Sigmas = Mapping[str, str | float]


@dataclass(frozen=True)
class Difference:
    step: int
    field: str
    expected: float | int
    actual: float | int
    ulps: int | None
    """None for integers and NaN."""
    sigmas: float | None
    """None where there is no scale: integers, which must be equal, NaN, and the saved state."""

    def __str__(self) -> str:
        text = f"step {self.step}, {self.field}: expected {self.expected!r}, got {self.actual!r}"
        if math.isnan(self.expected) and math.isnan(self.actual):
            return f"{text} (of another sign or payload, which is up to the processor)"
        distances = [f"{self.ulps:,} ulp"] if self.ulps is not None else []
        distances += [f"{self.sigmas:.2g} sigma"] if self.sigmas is not None else []
        return f"{text} ({', '.join(distances)})" if distances else text

    @property
    def severity(self) -> float:
        return np.inf if self.sigmas is None else self.sigmas


@dataclass(frozen=True)
class Comparison:
    steps: int = 0
    differing_steps: int = 0
    first: Difference | None = None
    worst: Difference | None = None
    """Of the outputs. States are held to bit identity only, having no sigma."""

    @classmethod
    def of_refusal(cls, status: int) -> "Comparison":
        """One engine's `init` failed where the other's did not."""
        refusal = Difference(0, "status of init", 0, status, None, None)
        return cls(first=refusal, worst=refusal)

    @property
    def bit_identical(self) -> bool:
        return self.first is None

    def passes(self, tolerance: float | None) -> bool:
        """With no tolerance, only identical bits pass."""
        if tolerance is None:
            return self.bit_identical
        return self.worst is None or self.worst.severity <= tolerance

    def then(self, later: "Comparison") -> "Comparison":
        """This and a later stretch as one."""
        worst = [each for each in (self.worst, later.worst) if each is not None]
        return Comparison(
            self.steps + later.steps,
            self.differing_steps + later.differing_steps,
            self.first or later.first,
            max(worst, key=lambda each: each.severity, default=None),
        )


def ulps_between(first: float, second: float, size_bytes: int = 8) -> int | None:
    """How many steps from one double, or float, to the other. The two zeros are one step apart."""
    if np.isnan(first) or np.isnan(second):
        return None
    bits = np.array([first, second], f"f{size_bytes}").view(f"i{size_bytes}").tolist()
    least = -(2 ** (8 * size_bytes - 1))
    low, high = sorted(int(each) if each >= 0 else least - int(each) - 1 for each in bits)
    return high - low


def leaves(records: NDArray[Any], path: str = "") -> Iterator[tuple[str, NDArray[Any]]]:
    """Each field that holds numbers, with its dotted name."""
    if records.dtype.names is None:
        yield path, records
    for name in records.dtype.names or ():
        yield from leaves(records[name], f"{path}.{name}" if path else name)


def _sigma(name: str, expected: Records, values: NDArray[Any], sigmas: Sigmas) -> NDArray[Any]:
    """One sigma for each element of the field."""
    size = float(np.abs(np.nan_to_num(values, posinf=0.0, neginf=0.0)).max())
    stand_in = np.full(values.shape, STAND_IN_SIGMA * size)
    source = sigmas.get(name)
    if source is None:
        return stand_in
    if not isinstance(source, str):
        return np.full(values.shape, source)
    stated: NDArray[Any] = expected[source]
    if source == name or stated.ndim > values.ndim:
        stated = np.sqrt(np.abs(np.diagonal(stated, axis1=-2, axis2=-1)))
    if source == name:
        stated = stated[..., :, None] * stated[..., None, :]
    stated = stated.reshape(stated.shape + (1,) * (values.ndim - stated.ndim))
    # An infinite sigma would excuse any difference.
    return np.where((stated > 0.0) & np.isfinite(stated), stated, stand_in)


def _differences(
    name: str, expected: NDArray[Any], actual: NDArray[Any], sigma: NDArray[Any] | None, offset: int
) -> tuple[Difference, Difference] | None:
    """The first and the worst in one field."""
    unsigned = f"u{expected.itemsize}"
    differs = expected.view(unsigned) != actual.view(unsigned)
    if not differs.any():
        return None
    is_real = expected.dtype.kind == "f"
    distance = np.full(expected.shape, np.inf)
    if is_real and sigma is not None:
        with np.errstate(all="ignore"):
            distance = np.where(actual == expected, 0.0, np.abs(actual - expected) / sigma)
    distance = np.where(differs, np.nan_to_num(distance, nan=np.inf, posinf=np.inf), -1.0)

    def at(flat_index: np.intp) -> Difference:
        index = np.unravel_index(flat_index, expected.shape)
        want, got = expected[index].item(), actual[index].item()
        return Difference(
            offset + int(index[0]),
            name + "".join(f"[{each}]" for each in index[1:]),
            want,
            got,
            ulps_between(want, got, expected.itemsize) if is_real else None,
            float(distance[index]) if np.isfinite(distance[index]) else None,
        )

    return at(differs.argmax()), at(distance.argmax())


def _differing_rows(expected: Records, actual: Records) -> NDArray[np.bool_]:
    rows = [np.ascontiguousarray(each).view(f"V{each.itemsize}") for each in (expected, actual)]
    return np.asarray(rows[0] != rows[1])


def compare_outputs(
    expected: tuple[NDArray[np.uint32], Records],
    actual: tuple[NDArray[np.uint32], Records],
    sigmas: Sigmas,
    first_step: int = 0,
) -> Comparison:
    """Each side is its statuses and its outputs. Steps are numbered from `first_step`."""
    (want_statuses, want), (got_statuses, got) = expected, actual
    if len(want) != len(got):
        raise ValueError(f"cannot compare {len(want)} outputs with {len(got)}")
    differing = int((_differing_rows(want, got) | (want_statuses != got_statuses)).sum())
    if differing == 0:
        return Comparison(len(want))
    found = [_differences("status", want_statuses, got_statuses, None, first_step)]
    for (name, values), (_, others) in zip(leaves(want), leaves(got), strict=True):
        sigma = _sigma(name, want, values, sigmas) if values.dtype.kind == "f" else None
        found.append(_differences(name, values, others, sigma, first_step))
    pairs = [pair for pair in found if pair is not None]
    first = min((pair[0] for pair in pairs), key=lambda each: each.step)
    worst = max((pair[1] for pair in pairs), key=lambda each: each.severity)
    return Comparison(len(want), differing, first, worst)


def compare_states(expected: Records, actual: Records, step: int) -> Comparison:
    """The checkpoints taken after `step`."""
    want, got = (leaves(state.reshape(1), "state") for state in (expected, actual))
    for (name, values), (_, others) in zip(want, got, strict=True):
        if pair := _differences(name, values, others, None, step):
            return Comparison(first=pair[0])
    return Comparison()
