"""What a campaign is to run, and the campaigns that a sweep makes of it."""

import dataclasses
import functools
import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from flightground.campaign.parcel import Parcel
from flightground.campaign.runs import Row, fly_run
from flightground.campaign.workers import Workers, local_workers
from flightground.cases.load import load_scenario, parse_overrides
from flightground.flight.mission import AnyCase
from flightground.flight.score import Score
from flightpil.base.errors import BadInput

MAX_POINTS = 200
# If so many runs in a row raise an error, the cause is the scenario and not their noise.
_TRIAL_RUNS = 3


@dataclass(frozen=True)
class Campaign:
    scenario: str
    overrides: tuple[str, ...] = ()
    seed: int = 0
    runs: int = 100
    point: tuple[tuple[str, str], ...] = ()
    """Its keys and values in a sweep. They are among the overrides too."""
    truth: tuple[tuple[str, Any], ...] = ()
    """Keys of [simulation] that an error budget sets otherwise."""

    @functools.cached_property
    def case(self) -> AnyCase:
        options = {key: "--sweep" for key, _ in self.point}
        case = load_scenario(self.scenario, self.overrides, self.seed, options=options)
        assert case.simulation is not None
        simulation = case.simulation.model_copy(update=dict(self.truth))
        return dataclasses.replace(case, simulation=simulation)

    @functools.cached_property
    def parcel(self) -> Parcel:
        return Parcel.of(self.case)

    @property
    def label(self) -> str:
        return ", ".join(f"{key}={value}" for key, value in self.point) or self.case.name

    @functools.cached_property
    def first_rows(self) -> list[Row]:
        """Up to the first run that flies. Made here, so that bad input stops all at once."""
        rows, errors = list[Row](), []
        for run in range(_TRIAL_RUNS):
            try:
                return [*rows, fly_run(self.case, run)][: self.runs]
            except Row.ERRORS as error:
                errors.append(error)
                rows.append(Row.of_error(run, error))
        raise errors[0]

    def rows(self, workers: Workers, first: int = 0) -> Iterator[Row]:
        """In order of run, from `first`. They do not depend on the workers."""
        if first == 0:
            yield from self.first_rows
            first = len(self.first_rows)
        yield from workers.rows(self.parcel, range(first, self.runs))

    def scores(self, workers: int | None = None) -> Iterator[Score]:
        with local_workers(workers, self.runs) as started:
            yield from (row.score for row in self.rows(started))

    def swept(self, sweeps: Sequence[str]) -> list["Campaign"]:
        """One for each combination of the sweeps' values, all with the same seed."""
        axes = [_axis(sweep) for sweep in sweeps]
        keys = [*parse_overrides(self.overrides)]
        for key in (axis[0][0] for axis in axes):
            if key in keys:
                raise BadInput(f"--sweep {key}: another option sets it too.")
            keys.append(key)
        if (count := math.prod(map(len, axes))) > MAX_POINTS:
            raise BadInput(f"--sweep: {count:,} combinations, and the limit is {MAX_POINTS}.")
        return [
            dataclasses.replace(
                self, overrides=(*self.overrides, *map("=".join, point)), point=point
            )
            for point in itertools.product(*axes)
        ]


def _axis(sweep: str) -> list[tuple[str, str]]:
    """The key with each of its values. A comma inside brackets belongs to a value."""
    key, _, text = sweep.partition("=")
    values, depth = [""], 0
    for character in text:
        depth += (character in "[{") - (character in "]}")
        if character == "," and depth == 0:
            values.append("")
        else:
            values[-1] += character
    values = [value.strip() for value in values]
    if not all(values) or depth != 0:
        raise BadInput(f"--sweep {sweep}: write it as key=a,b,c, or key=[1,2],[3,4] for lists.")
    if len(set(values)) < len(values):
        raise BadInput(f"--sweep {sweep}: a value comes twice.")
    return [(key.strip(), value) for value in values]
