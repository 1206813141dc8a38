"""What `pil` was asked to do."""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from flightpil.analysis.budget import Baseline, Budget
from flightpil.analysis.estimate import Calibration, check_knows_time
from flightpil.analysis.fitting import SizeRequest
from flightpil.base.errors import BadInput
from flightpil.base.quantities import CLOCK, FRAME, SHARE
from flightpil.engines.engine import Engine

_MOST_MARGIN_PERCENT = 1e9


@dataclass(frozen=True)
class Plan:
    full: bool = False
    closed_loop: bool = False
    sanitize: bool = False
    tolerance: float | None = None
    repeats: int = 3
    budgets: Sequence[Budget] = ()
    baseline: Baseline | None = None
    baseline_margin: float | None = None
    save_baseline: Path | None = None
    sizes: SizeRequest = dataclasses.field(default_factory=SizeRequest)
    clock_hz: float | None = None
    calibration: Calibration | None = None
    frame_s: float | None = None
    share: float | None = None
    """The part of each frame that the navigator may use. Otherwise all of it."""
    stress: bool | None = None

    def __post_init__(self) -> None:
        if self.tolerance is not None and not math.isfinite(self.tolerance):
            raise BadInput(f"the tolerance must be a finite number, not {self.tolerance}.")
        if self.sizes and self.closed_loop:
            raise BadInput(
                "a resized build is made from a finished run, so it cannot be in a closed loop or "
                "be killed by a fault. Leave out --fit, --capacity, --tables-in-flash and --seal."
            )
        if self.baseline_margin is not None and not self.baseline_margin <= _MOST_MARGIN_PERCENT:
            raise BadInput(f"--baseline-margin {self.baseline_margin:g}: no cost could exceed it.")
        if self.share is not None and self.frame_s is None:
            raise BadInput("--share is a part of each frame, so it needs --frame.")

    def check_usable(self, engine: Engine, operations: Sequence[str]) -> None:
        """Refuses, before any work is done, what that target could not answer."""
        for budget in self.budgets:
            budget.check_usable(engine, operations)
        if self.frame_s is not None:
            check_knows_time("--frame", engine)
        if self.clock_hz is not None and engine.core_timing is None:
            raise BadInput(f"--clock is for an emulator's estimates, and {engine.name} makes none.")
        if self.calibration is not None:
            self.calibration.check_suits(engine)

    @classmethod
    def take_from(cls, options: dict[str, Any]) -> Self:
        """Removes the plan's keys from the command line's options."""
        options["sizes"] = SizeRequest.take_from(options)
        values = {field.name: options.pop(field.name) for field in dataclasses.fields(cls)}
        values["budgets"] = [Budget.parse(text) for text in values["budgets"]]
        values["baseline"] = values["baseline"] and Baseline.read(values["baseline"])
        values["calibration"] = values["calibration"] and Calibration.read(values["calibration"])
        for key, option in (("clock_hz", CLOCK), ("frame_s", FRAME), ("share", SHARE)):
            values[key] = option.parse(values[key])
        return cls(**values)

    @property
    def plays_stress(self) -> bool:
        """Unless told, only for a user who asks whether the navigator fits."""
        return self.frame_s is not None if self.stress is None else self.stress

    @property
    def has_sampled_baseline(self) -> bool:
        """Version 1 does not say whether it was saved with --full, so the same flag must."""
        return self.baseline is not None and self.baseline.version == 1 and not self.full

    @property
    def needs_every_cost(self) -> bool:
        """Whether the target must play every step, whatever that takes."""
        has_whole_baseline = self.baseline is not None and not self.has_sampled_baseline
        return bool(self.budgets or self.frame_s or self.save_baseline or has_whole_baseline)
