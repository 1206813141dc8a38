"""Records a closed loop on one engine, as a tape."""

from collections.abc import Callable

import numpy as np

from flightpil.base.spool import Spool, blocks_of, rows_in_block
from flightpil.engines.engine import Advance, Played, Session, ignore_progress
from flightpil.records.navigator import Navigator, Records
from flightpil.records.tape import Tape


class PlayedSpool:
    """The results of many steps."""

    def __init__(self, navigator: Navigator) -> None:
        none = Played.blank(navigator, 0)
        self._spools = Spool(none.outputs), Spool(none.statuses), Spool(none.costs)

    def append(self, played: Played) -> None:
        outputs, statuses, costs = self._spools
        outputs.append(played.outputs)
        statuses.append(played.statuses)
        costs.append(played.costs)

    def played(self) -> Played:
        return Played(*(each.array() for each in self._spools))


def play_in_blocks(
    navigator: Navigator, play: Callable[[Records], Played], inputs: Records
) -> Played:
    """`play(inputs)`, without all of a long run's results in memory."""
    rows = rows_in_block(navigator.new("input", 1), navigator.new("output", 1))
    if len(inputs) <= rows:
        return play(np.asarray(inputs))
    results = PlayedSpool(navigator)
    for (block,) in blocks_of(inputs, rows=rows):
        results.append(play(block))
    return results.played()


class Recorder:
    """A started navigator that a simulator can drive. All that passes through becomes a tape."""

    def __init__(
        self,
        session: Session,
        config: Records,
        start: Records | None = None,
        advance: Advance = ignore_progress,
    ) -> None:
        session.start(config, start)
        self.session = session
        self._config = config.copy()
        self._start = start
        self._advance = advance
        self._inputs = Spool(session.navigator.new("input", 0))
        self._played = PlayedSpool(session.navigator)

    def play(self, inputs: Records) -> Played:
        return play_in_blocks(self.session.navigator, self._play_block, inputs)

    def _play_block(self, inputs: Records) -> Played:
        played = self.session.play(inputs, self._advance)
        self.add(inputs, played)
        return played

    def add(self, inputs: Records, played: Played) -> None:
        """Keeps steps that the session has played by some other way."""
        self._inputs.append(self.session.checked(inputs, "input"))
        self._played.append(played)

    def inputs(self) -> Records:
        """All the inputs so far."""
        return self._inputs.array()

    def played(self) -> Played:
        """All the results so far."""
        return self._played.played()

    def tape(self) -> Tape:
        manifest, played = self.session.navigator.manifest, self.played()
        return Tape(
            manifest.name,
            manifest.revision,
            self._config,
            np.asarray(self.inputs()),
            np.asarray(played.outputs),
            np.asarray(played.statuses),
            self._start,
            self.session.save(),
        )
