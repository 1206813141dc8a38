"""The two engines of this machine: the Python reference and host C."""

import contextlib
import functools
import platform
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import cffi
import numpy as np
from numpy.typing import NDArray

from flightpil.base.errors import BadInput
from flightpil.base.options import host_timeout_s
from flightpil.build.compile import Build, build_library, build_runner
from flightpil.build.toolchain import host_toolchain
from flightpil.engines.engine import Advance, Engine, Played, Session, SessionFacts, ignore_progress
from flightpil.engines.failures import IN_INIT, describe_step, reference_failure
from flightpil.engines.link import Link, LocalProgram
from flightpil.engines.runner import RunnerSession, facts_of
from flightpil.records.navigator import Navigator, Records
from flightpil.records.views import bytes_of, view_of
from flightsw.num.self_test import self_test

_STEPS_PER_CALL = 20_000


@functools.cache
def this_machine() -> dict[str, str]:
    processor = platform.machine()
    cpu_info = Path("/proc/cpuinfo")
    for line in cpu_info.read_text().splitlines() if cpu_info.exists() else []:
        if line.startswith("model name"):
            processor = f"{line.partition(':')[2].strip()} ({processor})"
            break
    return {"processor": processor, "system": f"{platform.system()} {platform.release()}"}


class _LocalSession(Session):
    """Keeps the state and scratch in NumPy arrays."""

    def __init__(self, navigator: Navigator, facts: SessionFacts) -> None:
        super().__init__(navigator, facts)
        self.state = navigator.new("state")
        self.work = navigator.new("work")

    def save(self) -> Records:
        return self.state.copy()

    def load(self, checkpoint: Records) -> None:
        bytes_of(self.state)[:] = self.checked(checkpoint, "state").tobytes()


def _as_status(returned: object) -> int:
    if not isinstance(returned, int):
        raise TypeError(f"init and step must return a Status, not {returned!r}")
    return int(returned)


class ReferenceSession(_LocalSession):
    def __init__(self, navigator: Navigator) -> None:
        python = f"{platform.python_implementation()} {platform.python_version()}"
        super().__init__(navigator, SessionFacts(self_test=self_test(), compiler=python))
        self._input = navigator.new("input")
        self._output = navigator.new("output")
        self.views = tuple(map(view_of, (self.state, self.work, self._input, self._output)))
        """The four arguments of the twin's `step`."""
        self._next_step = 0

    @contextlib.contextmanager
    def _blaming_the_twin(self, when: Callable[[], str]) -> Iterator[None]:
        """An exception in a user's twin is bad input. One in ours is a bug, and shows as one."""
        try:
            yield
        except Exception as error:
            if self.navigator.is_built_in:
                error.add_note(f"The reference was in {when()}.")
                raise
            raise reference_failure(self.navigator, error, when()) from error

    def _current_step(self) -> str:
        return describe_step(self.navigator, self._next_step, self._input)

    def number_steps_from(self, step: int) -> None:
        self._next_step = step

    def init(self, config: Records) -> int:
        self.load(self.navigator.new("state"))
        config_view = view_of(self.checked(config, "config").copy())
        self._next_step, init = 0, self.navigator.twin.init
        with self._blaming_the_twin(lambda: IN_INIT):
            return _as_status(init(self.views[0], config_view))

    def play(self, inputs: Records, advance: Advance = ignore_progress) -> Played:
        played = Played.blank(self.navigator, len(inputs))
        step = self.navigator.twin.step
        given, taken = bytes_of(self.checked(inputs, "input")), bytes_of(played.outputs)
        input_bytes, output_bytes = bytes_of(self._input), bytes_of(self._output)
        input_size, output_size = len(input_bytes), len(output_bytes)
        zeros = bytes(output_size)
        with self._blaming_the_twin(self._current_step):
            for index in range(len(inputs)):
                input_bytes[:] = given[index * input_size : (index + 1) * input_size]
                output_bytes[:] = zeros
                start = time.perf_counter_ns()
                status = step(*self.views)
                played.costs[index] = time.perf_counter_ns() - start
                played.statuses[index] = _as_status(status)
                taken[index * output_size : (index + 1) * output_size] = output_bytes
                self._next_step += 1
                advance(1)
        return played


@functools.cache
def _ffi() -> cffi.FFI:
    ffi = cffi.FFI()
    ffi.cdef("""
        uint32_t library_self_test(void);
        uint32_t library_init(void *state, const void *config);
        void library_play(void *state, void *work, size_t count, const void *inputs,
                          void *outputs, void *statuses, void *nanoseconds);
        void library_play_wired(void **states, void *work, size_t count, const void *agents,
                                const void *sources, size_t output_offset, size_t input_offset,
                                size_t size, void *inputs, void *outputs, void *statuses);
    """)
    return ffi


class CSession(_LocalSession):
    def __init__(self, navigator: Navigator, build: Build, library: Any) -> None:
        super().__init__(navigator, facts_of(build))
        self._library = library
        self.facts.self_test = library.library_self_test()

    def init(self, config: Records) -> int:
        self.load(self.navigator.new("state"))
        config = self.checked(config, "config")
        return int(self._library.library_init(_pointer(self.state), _pointer(config)))

    def play(self, inputs: Records, advance: Advance = ignore_progress) -> Played:
        inputs = self.checked(inputs, "input")
        played = Played.blank(self.navigator, len(inputs))
        arrays = (inputs, played.outputs, played.statuses, played.costs)
        for first in range(0, len(inputs), _STEPS_PER_CALL):
            count = min(_STEPS_PER_CALL, len(inputs) - first)
            parts = [_pointer(array[first : first + count]) for array in arrays]
            self._library.library_play(_pointer(self.state), _pointer(self.work), count, *parts)
            advance(count)
        return played


def play_wired_natively(
    sessions: Sequence[CSession],
    agents: NDArray[np.uint32],
    inputs: Records,
    sources: NDArray[np.int64],
    field: str,
) -> Played:
    """A whole schedule, which `wiring` has checked, in one call."""
    first = sessions[0]
    played = Played.blank(first.navigator, len(inputs))
    first._library.library_play_wired(
        [_pointer(session.state) for session in sessions],
        _pointer(first.work),
        len(inputs),
        _pointer(np.ascontiguousarray(agents, np.uint32)),
        _pointer(np.ascontiguousarray(sources, np.int64)),
        *(_offset(records, field) for records in (played.outputs, inputs)),
        inputs.dtype[field].itemsize,
        *map(_pointer, (inputs, played.outputs, played.statuses)),
    )
    return played


def _offset(records: Records, field: str) -> int:
    assert records.dtype.fields is not None
    return records.dtype.fields[field][1]


def _pointer(array: Any) -> Any:
    return _ffi().from_buffer(bytes_of(array))


class ReferenceEngine(Engine):
    def __init__(self) -> None:
        super().__init__("reference", machine=this_machine())

    def open(self, navigator: Navigator) -> ReferenceSession:
        if not navigator.has_twin:
            raise BadInput(f"{navigator.name} is C alone, so its reference is the engine `c`.")
        return ReferenceSession(navigator)


class CEngine(Engine):
    """A built-in navigator is a library in this process, for speed. A user's is a process of its
    own, so that a crash or a hang in it is an error that names the step."""

    def __init__(self, timeout_s: float | None = None) -> None:
        super().__init__("c", machine=this_machine())
        self._timeout_s = timeout_s
        self._loaded: dict[Navigator, tuple[Build, Any]] = {}
        self._runners: dict[Navigator, Build] = {}

    def open(self, navigator: Navigator) -> Session:
        return self.load(navigator) if navigator.is_built_in else self._start(navigator)

    def load(self, navigator: Navigator) -> CSession:
        if navigator not in self._loaded:
            build = build_library(navigator)
            self._loaded[navigator] = build, _ffi().dlopen(str(build.path))
        return CSession(navigator, *self._loaded[navigator])

    def _start(self, navigator: Navigator) -> RunnerSession:
        if navigator not in self._runners or not self._runners[navigator].path.exists():
            self._runners[navigator] = build_runner(navigator, host_toolchain())
        build, timeout_s = self._runners[navigator], self._timeout_s or host_timeout_s()
        link = Link(LocalProgram([str(build.path)], shows_errors=True), timeout_s)
        return RunnerSession(navigator, build, link, "host C")
