"""Types for the keys of case files."""

import datetime
from typing import Annotated

from pydantic import BeforeValidator


def _epoch(value: object) -> datetime.datetime:
    if isinstance(value, str):
        value = datetime.datetime.fromisoformat(value)
    if not isinstance(value, datetime.date):
        # A bare number could count days or seconds, from any of several origins.
        raise ValueError("write a date and time, such as 2026-12-02T00:00:00")
    if not isinstance(value, datetime.datetime):
        return datetime.datetime.combine(value, datetime.time())
    if value.tzinfo is not None:
        raise ValueError("the key's name gives the time scale, so leave out Z or any time zone")
    return value


Epoch = Annotated[datetime.datetime, BeforeValidator(_epoch)]
Vector3 = tuple[float, float, float]
Vector6 = tuple[float, float, float, float, float, float]
