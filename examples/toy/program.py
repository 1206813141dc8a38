#!/usr/bin/env python3
"""The toy navigator as a program that speaks the runner's protocol, with nothing from flightsw.

Try `flightsw pil case.toml --target ./program.py`. A bridge to a serial port or a debug probe has
the same shape, and passes the frames on.
"""

import math
import struct
import sys
import time
import zlib

MAGIC = b"\x89FSWTAPE"
CONFIG, STATE, INPUT, OUTPUT, SAVE, SAVED, END, HELLO, READY, REFUSED = range(2, 12)
OK, TIME_BACKWARDS, BAD_KIND = 0, 6, 8
PROPAGATE, MEASURE = 1, 2


def send(frame: int, payload: bytes) -> None:
    body = struct.pack("<II", frame, len(payload)) + payload
    sys.stdout.buffer.write(body + struct.pack("<I", zlib.crc32(body)))
    sys.stdout.buffer.flush()


def receive() -> tuple[int, bytes]:
    header = sys.stdin.buffer.read(8).ljust(8, b"\0")
    frame, length = struct.unpack("<II", header)
    payload = sys.stdin.buffer.read(length)
    if sys.stdin.buffer.read(4) != struct.pack("<I", zlib.crc32(header + payload)):
        send(REFUSED, header)
        sys.exit(2)
    return frame, payload


def unpack(layout: str, payload: bytes) -> list[float]:
    """A payload may leave off its trailing zeros."""
    return list(struct.unpack(layout, payload.ljust(struct.calcsize(layout), b"\0")))


def step(state: list[float], kind: float, time_s: float, measured_m: float) -> int:
    """The state has the fields of toy_state, in order."""
    _, walk_m2_s, noise_m2, last_s, position_m, variance_m2 = state
    if time_s < last_s:
        return TIME_BACKWARDS
    if kind == PROPAGATE:
        state[3:] = time_s, position_m, variance_m2 + walk_m2_s * (time_s - last_s)
    elif kind == MEASURE:
        spread_m2 = noise_m2 + variance_m2
        position_m += variance_m2 * ((measured_m - position_m) / spread_m2)
        state[4:] = position_m, variance_m2 * (noise_m2 / spread_m2)
    else:
        return BAD_KIND
    return OK


def main() -> None:
    sys.stdout.buffer.write(MAGIC)
    send(HELLO, struct.pack("<IIiI16s", 1, 0, -1, 0, b"toy in Python"))
    if sys.stdin.buffer.read(len(MAGIC)) != MAGIC:
        sys.exit(2)
    state = [0.0] * 6
    while True:
        frame, payload = receive()
        if frame == CONFIG:
            config = unpack("<3d", payload)
            state = [*config, 0.0, 0.0, config[0]]
            send(READY, struct.pack("<I", OK))
        elif frame == STATE:
            state = unpack("<6d", payload)
        elif frame == INPUT:
            start_ns = time.perf_counter_ns()
            status = step(state, *unpack("<I4x2d", payload))
            cost_ns = time.perf_counter_ns() - start_ns
            send(OUTPUT, struct.pack("<I4xQ2d", status, cost_ns, state[4], math.sqrt(state[5])))
        elif frame == SAVE:
            send(SAVED, struct.pack("<6d", *state))
        elif frame == END:
            send(END, b"")  # Zeros: the stack was not measured.
            return


if __name__ == "__main__":
    main()
