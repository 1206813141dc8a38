"""Monte Carlo: many runs of a scenario on host C, and their statistics."""

import dataclasses
import functools
import multiprocessing
import os
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass

import numpy as np

from flightground.case import AnyCase, load_scenario
from flightground.mission import Launcher, Score
from flightground.track import Floats
from flightpil.host_engines import CEngine

# Fewer runs than this for each worker would not repay its start.
_MIN_RUNS_PER_WORKER = 8
_MAX_CHUNK_RUNS = 16


@dataclass(frozen=True)
class Campaign:
    scenario: str
    overrides: tuple[str, ...] = ()
    seed: int = 0
    runs: int = 100

    @functools.cached_property
    def case(self) -> AnyCase:
        return load_scenario(self.scenario, self.overrides, self.seed)

    def scores(self, workers: int | None = None) -> Iterator[Score]:
        """In order of run. They do not depend on the number of workers."""
        # The first run is made here, so that bad input and the build each happen once.
        yield _score(self.case, 0)
        rest = range(1, self.runs)
        workers = workers or min(_cores(), len(rest) // _MIN_RUNS_PER_WORKER)
        if workers <= 1:
            yield from (_score(self.case, run) for run in rest)
            return
        pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"))
        try:
            job = functools.partial(_score_in_worker, self.scenario, self.overrides, self.seed)
            chunk = max(1, min(_MAX_CHUNK_RUNS, len(rest) // (4 * workers)))
            yield from pool.map(job, rest, chunksize=chunk)
        finally:
            pool.shutdown(cancel_futures=True)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


_host_c = functools.cache(CEngine)
_worker_case = functools.cache(load_scenario)


def _score(case: AnyCase, run: int) -> Score:
    with Launcher(case.navigator, [_host_c()]) as launch:
        flight = launch.fly(dataclasses.replace(case, run=run))
    return launch.scored(flight)


def _score_in_worker(scenario: str, overrides: tuple[str, ...], seed: int, run: int) -> Score:
    return _score(_worker_case(scenario, overrides, seed), run)


def score_columns(scores: Sequence[Score]) -> dict[str, Floats]:
    """Each figure over the runs; NaN for a run that lacks it."""
    figures = [score.figures() for score in scores]
    names = dict.fromkeys(name for each in figures for name in each)
    return {name: np.array([each.get(name, np.nan) for each in figures]) for name in names}


def statistics(scores: Sequence[Score]) -> dict[str, float]:
    """Over the runs that have an estimate, failed ones included."""
    figures = {}
    for name, column in score_columns(scores).items():
        known = column[~np.isnan(column)]
        if len(known) == 0:
            value = np.nan
        elif "_error" in name or "_sigma" in name:
            value = np.hypot.reduce(known) / np.sqrt(len(known))
        else:
            value = known.mean()
        figures[name.replace("_error", "_rmse")] = float(value)
    return figures | {"failure_rate": sum(score.failed for score in scores) / len(scores)}
