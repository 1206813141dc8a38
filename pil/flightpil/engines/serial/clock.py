"""Holds a board's cycle counter to the host's clock, since every time reported rests on it."""

from flightpil.engines.serial.line import Line
from flightpil.engines.serial.packets import Kind

WAIT_S = 0.25
"""What the board waits for by its own counter, as in pil/runner/line.c."""
_TOLERANCE = 0.1
_TRIES = 4
_PATIENCE_S = 5.0


def why_untrusted(line: Line, cycles_per_second: int) -> str | None:
    """A counter that is stopped, narrow, counts down or has another rate is found alike."""
    if cycles_per_second == 0:
        return "its firmware gives no rate for its cycle counter"
    waits_s, trips_s = [], []
    for _ in range(_TRIES):
        line.open_session()
        trips_s.append(line.round_trip_s)
        waits_s.append(line.ask(Kind.WAIT, b"", _PATIENCE_S)[1])
        # A delay only ever adds, so the least of each is the truest.
        waited_s = min(waits_s) - min(trips_s)
        if abs(waited_s - WAIT_S) <= _TOLERANCE * WAIT_S:
            return None
    return (
        f"{WAIT_S} s by its cycle counter, at the {cycles_per_second:,} Hz that its firmware "
        f"states, took {max(waited_s, 0.0):.2f} s by this machine's clock. The counter must be "
        "running, and count up through 32 bits at that rate"
    )
