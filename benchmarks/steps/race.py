"""Checks that all contenders give the same estimate, then times and counts their steps."""

import math
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Protocol

import numpy as np

from steps import arm, builds
from steps.filterpy_steps import FilterPySteps
from steps.problem import NAVIGATOR, Estimate, Problem

ROUNDS = 101
# Wider vectors are raced at this size alone, since each build of Eigen is slow.
_WIDE_STATES = 12
_CHECKED_STEPS = 50
_BATCH_S = 0.0005
_AGREEMENT = 1e-9
Figures = dict[str, dict[str, float]]
"""By contender and form."""


class Steps(Protocol):
    def start(self) -> None: ...
    def play(self, steps: int) -> None: ...
    def estimate(self) -> Estimate: ...


def _filterpy_estimate(problem: Problem, form: str, steps: int) -> Estimate:
    peer = FilterPySteps(problem, form == "unscented")
    peer.start()
    peer.play(steps)
    return peer.estimate()


def check(who: str, problem: Problem, form: str, steps: int, estimate: Estimate) -> None:
    for found, wanted in zip(estimate, _filterpy_estimate(problem, form, steps), strict=True):
        if not np.abs(found - wanted).max() <= _AGREEMENT * np.abs(wanted).max():
            raise RuntimeError(f"{who} differs from FilterPy on the {form} form")


def _has_avx2() -> bool:
    cpu_info = Path("/proc/cpuinfo")
    return cpu_info.exists() and "avx2" in cpu_info.read_text().split()


def _contenders(problem: Problem) -> list[tuple[str, str, Steps]]:
    """Eigen enters under each name once for each way to multiply."""
    states = len(problem.x)
    libraries = [("flightsw", builds.ours_on_host(states), problem.our_forms)]
    is_wide = states == _WIDE_STATES
    if is_wide and _has_avx2():
        libraries.append(
            ("flightsw, AVX2", builds.ours_on_host(states, ("-mavx2",)), problem.our_forms)
        )
    peers = {"Eigen": builds.UNFUSED} | ({"Eigen, native": builds.NATIVE} if is_wide else {})
    for name, flags in peers.items():
        for way in builds.EIGEN_WAYS:
            libraries.append((name, builds.eigen_on_host(states, way, flags), problem.eigen_forms))
    return [
        *(
            (name, form, builds.HostSteps(library, problem, form))
            for name, library, forms in libraries
            for form in forms
        ),
        *(
            ("FilterPy", form, FilterPySteps(problem, form == "unscented"))
            for form in ("joseph", "unscented")
            if form in problem.our_forms
        ),
    ]


def _seconds_each(contender: Steps, steps: int) -> float:
    contender.start()
    start = time.perf_counter()
    contender.play(steps)
    return (time.perf_counter() - start) / steps


def host_microseconds(problem: Problem) -> Figures:
    """The quickest of interleaved batches: other work on the machine can only add time."""
    contenders, batches = _contenders(problem), []
    for name, form, contender in contenders:
        seconds = _seconds_each(contender, _CHECKED_STEPS)
        check(name, problem, form, _CHECKED_STEPS, contender.estimate())
        batches.append(int(np.clip(_BATCH_S / seconds, 10, len(problem.measured))))
    figures: Figures = {name: {} for name, _, _ in contenders}
    for _ in range(ROUNDS):
        for (name, form, contender), steps in zip(contenders, batches, strict=True):
            _keep_least(figures[name], form, 1e6 * _seconds_each(contender, steps))
    return figures


def _keep_least(figures: dict[str, float], form: str, value: float) -> None:
    figures[form] = min(figures.get(form, math.inf), value)


def arm_instructions(problem: Problem) -> Figures:
    figures: Figures = {"flightsw": {}, "Eigen": {}}
    entries = [("flightsw", NAVIGATOR, problem.our_forms)]
    for way in builds.EIGEN_WAYS:
        entries.append(("Eigen", builds.eigen_on_arm(len(problem.x), way), problem.eigen_forms))
    for name, navigator, forms in entries:
        for form, (count, estimate) in arm.count_steps(navigator, problem, forms).items():
            check(f"{name} on ARM", problem, form, arm.STEPS, estimate)
            _keep_least(figures[name], form, count)
    return figures


def udu_operations(n: int) -> Mapping[str, int]:
    """The multiplications, additions and divisions that one dense UDU step needs."""
    gram_schmidt = 0
    for j in range(n):
        rows = 2 * n - 1 - j
        # Each row gives a weight and a weighted sum, and later loses its share of state j.
        gram_schmidt += rows * (1 + 2 * (j + 1)) + (rows + 1) * 2 * j + j + 1
    bierman = 2 * n + sum(6 * j + 6 for j in range(n)) + 2 * n + 1
    return {
        "mean": n * (2 * n - 1),
        "F U": n * n * (n - 1),
        "Gram-Schmidt": gram_schmidt,
        "two updates": 2 * bierman,
    }
