"""What operators schedule in a case: edits of measurements, known manoeuvres and resets."""

import math
from collections import deque
from typing import Annotated, ClassVar, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, NonNegativeFloat, model_validator

from flightground.formats.track import Floats
from flightpil.base.documents import Model
from flightpil.base.errors import BadInput
from flightpil.engines.engine import Played
from flightpil.engines.recorder import Recorder, play_in_blocks
from flightpil.records.navigator import Navigator, Records
from flightsw.filters.editing import Edit

Speed = Annotated[float, Field(ge=-1e5, le=1e5)]


class Span(Model):
    from_s: float = 0.0
    to_s: float | None = None
    """The end is not included. None is for ever."""

    def holds(self, times_s: Floats) -> NDArray[np.bool_]:
        end_s = math.inf if self.to_s is None else self.to_s
        return np.asarray((times_s >= self.from_s) & (times_s < end_s))

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.to_s is not None and self.to_s < self.from_s:
            raise ValueError("to_s is before from_s")
        return self


class Manoeuvre(Model):
    time_s: NonNegativeFloat
    change_m_s: tuple[Speed, Speed, Speed] = (0.0, 0.0, 0.0)
    sigma_m_s: float = Field(0.0, ge=0.0, le=1e5)


class Editing(Model):
    """Settings that every navigator has."""

    inhibit: list[Span] = []
    force: list[Span] = []

    def edits(self, times_s: Floats) -> NDArray[np.uint32]:
        """The flag for a measurement at each time. Where spans overlap, inhibit wins."""
        flags = np.full(len(times_s), Edit.ACCEPT, np.uint32)
        for flag, spans in ((Edit.FORCE, self.force), (Edit.INHIBIT, self.inhibit)):
            for span in spans:
                flags[span.holds(times_s)] = flag
        return flags


class Operations(Editing):
    """Settings that every sequential filter has."""

    event_fields: ClassVar[tuple[str, ...]] = ("kind", "time_s", "manoeuvre")
    underweighting: float = Field(0.0, ge=0.0, le=1e6)
    manoeuvres: list[Manoeuvre] = []
    resets_s: list[NonNegativeFloat] = []

    def events(self, navigator: Navigator, unit_m_s: float) -> Records:
        """An input for each manoeuvre and reset, in order. `unit_m_s` is the unit of speed."""
        kinds = {name: kind for kind, name in navigator.labels("kind").items()}
        events = navigator.new("input", len(self.manoeuvres) + len(self.resets_s))
        events["time_s"] = [burn.time_s for burn in self.manoeuvres] + self.resets_s
        events["kind"] = kinds["reset"]
        for event, burn in zip(events, self.manoeuvres, strict=False):
            event["kind"] = kinds["manoeuvre"]
            event["manoeuvre"] = np.divide(burn.change_m_s, unit_m_s), burn.sigma_m_s / unit_m_s
        return events[np.argsort(events["time_s"], kind="stable")]

    def refuse_burns(self, source: str) -> None:
        """For a scenario, whose truth would not make them."""
        if any(any(burn.change_m_s) for burn in self.manoeuvres):
            raise BadInput(
                f"{source}: a scenario's truth makes no manoeuvres from [settings], so change_m_s "
                "must be 0. Give them as true_burns, with announced = true."
            )


class Operator:
    """Stands between a mission and its recorder, and gives the scheduled commands."""

    def __init__(self, recorder: Recorder, settings: Operations, unit_m_s: float) -> None:
        self.navigator = recorder.session.navigator
        self._recorder, self._settings = recorder, settings
        self._pending = deque(settings.events(self.navigator, unit_m_s))

    def play(self, inputs: Records) -> Played:
        """Each event goes before the first input that is not earlier, and takes its other fields
        from that input. The results are those of the mission's own inputs."""
        return play_in_blocks(self.navigator, self._play_block, inputs)

    def _play_block(self, inputs: Records) -> Played:
        if self._settings.inhibit or self._settings.force:
            inputs = inputs.copy()
            inputs["edit"] = self._settings.edits(inputs["time_s"])
        due = []
        while self._pending and self._pending[0]["time_s"] <= inputs["time_s"].max(initial=-1.0):
            due.append(self._pending.popleft())
        if not due:
            return self._recorder.play(inputs)
        places = np.array([np.argmax(inputs["time_s"] >= event["time_s"]) for event in due])
        events = inputs[places]
        for name in self._settings.event_fields:
            events[name] = [event[name] for event in due]
        played = self._recorder.play(np.insert(inputs, places, events))
        steps = places + np.arange(len(places))
        for event, status in zip(events, played.statuses[steps].tolist(), strict=True):
            if status:
                kind = self.navigator.labels("kind")[int(event["kind"])]
                reason = self.navigator.status_name(status)
                raise BadInput(f"the {kind} at {event['time_s']:g} s was refused: {reason}.")
        return played.take(np.delete(np.arange(len(played.statuses)), steps))
