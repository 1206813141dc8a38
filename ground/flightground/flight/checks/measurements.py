"""Whether the filter used its measurements."""

from collections.abc import Iterator, Sequence

import numpy as np

from flightground.flight.checks.check import Check, Status, gravest, last_parts
from flightground.flight.residuals import Residuals

NAME = "measurements"
MAX_REJECTED = 0.5
USUAL_REJECTED = 0.2
# In steps. Fewer could be mostly outliers by bad luck.
_SHORTEST_PART = 16


def _rejections(sensor: Residuals, subject: str) -> Iterator[Check]:
    rejected, used = sensor.rejected.sum(axis=1), sensor.used.sum(axis=1)
    if not sensor.compared[sensor.used].all():
        # Slots that hold nothing share the fate of their step, so it is the steps that count.
        rejected, used = np.minimum(rejected, 1), np.minimum(used, 1)
    offered = (rejected + used)[steps := np.flatnonzero(rejected + used)]
    if len(steps) == 0:
        return
    for length in last_parts(len(steps), _SHORTEST_PART):
        count, total = int(rejected[steps[-length:]].sum()), int(offered[-length:].sum())
        is_whole, share = length == len(steps), count / total
        which = f"{total:,}" if is_whole else f"the last {total:,}"
        detail = f"{count:,} of {which} {subject} were gated or refused"
        if share > MAX_REJECTED:
            yield Check(NAME, Status.FAILED, f"{detail}: over half.", share, MAX_REJECTED)
            return
        if is_whole and share > USUAL_REJECTED:
            yield Check(NAME, Status.WARNED, f"{detail}: {share:.0%}.", share, MAX_REJECTED)
        elif is_whole:
            detail = f"{total - count:,} of {total:,} {subject} were used."
            yield Check(NAME, Status.PASSED, detail, share, MAX_REJECTED)


def check_measurements(sensors: Sequence[Residuals]) -> Check:
    if not sensors:
        detail = "the manifest does not say which inputs are measurements. See [residuals]."
        return Check(NAME, Status.NOT_MADE, detail)
    if not any(sensor.used.any() for sensor in sensors):
        detail = "no measurement was used"
        if rejected := sum(int(sensor.rejected.sum()) for sensor in sensors):
            detail += f": {rejected:,} were gated or refused"
        return Check(NAME, Status.FAILED, f"{detail}.", 1.0, MAX_REJECTED)
    subjects = [f"{each.name} measurements" for each in sensors] if sensors[1:] else [NAME]
    return gravest(test for tests in map(_rejections, sensors, subjects) for test in tests)
