"""The firmware of docs/stm32.md, run on this machine behind a pty and a line that misbehaves."""

import contextlib
import os
import random
import select
import subprocess
import threading
import tty

from flightpil.build.toolchain import host_toolchain
from support.flights import flightsw
from support.manual import code_blocks
from support.sources import ROOT

MOCK_HAL = ROOT / "tests/support/mock_hal"


def manual_blocks(language):
    return [text for kind, text in code_blocks("stm32.md") if kind == language]


def write_project(case, folder, *export_options):
    flightsw("export", case, "--runner", *export_options, "--out", folder / "flightsw")
    (folder / "Core/Src").mkdir(parents=True, exist_ok=True)
    functions, call = manual_blocks("c")
    (folder / "Core/Src/pil.c").write_text(functions)
    (folder / "user_code.inc").write_text(call)


def build_firmware(folder, *flags, name="firmware"):
    """As the manual says to without CMake."""
    library = folder / "flightsw"
    sources = [*library.glob("src/**/*.c"), *library.glob("runner/*.c"), folder / "Core/Src/pil.c"]
    folders = [f"-I{each}" for each in (library / "include", library / "src", folder, MOCK_HAL)]
    flags = ["-std=c99", "-O1", "-ffp-contract=off", "-Wall", "-Wextra", "-Werror", *flags]
    command = [*host_toolchain().command, *flags, *folders, *sources, MOCK_HAL / "main.c", "-lm"]
    subprocess.run([*command, "-o", folder / name], check=True)
    return folder / name


class Noise:
    """Drops or changes one byte in `every`, at random."""

    def __init__(self, every, seed):
        self._every, self._random = every, random.Random(seed)
        self._until_next = self._gap()
        self.spoilt = 0

    def _gap(self):
        return int(self._random.expovariate(1 / self._every))

    def __call__(self, data):
        kept = bytearray()
        while self._until_next < len(data):
            place = self._until_next
            kept += data[:place]
            if self._random.random() < 0.5:
                kept.append(data[place] ^ self._random.randrange(1, 256))
            data, self._until_next = data[place + 1 :], self._gap()
            self.spoilt += 1
        self._until_next -= len(data)
        return bytes(kept + data)


class Board(contextlib.AbstractContextManager):
    """`down` and `up` may change each burst of bytes on its way to the firmware and back."""

    def __init__(self, firmware, down=bytes, up=bytes, **settings):
        self.firmware, self.down, self.up = firmware, down, up
        self.bytes_down = self.bytes_up = 0
        self.environment = os.environ | {key.upper(): str(each) for key, each in settings.items()}
        self._far, self._near = os.openpty()
        tty.setraw(self._near)
        self.port = os.ttyname(self._near)
        self._is_stopping = False
        self._start()
        self._thread = threading.Thread(target=self._relay, daemon=True)
        self._thread.start()

    def _start(self):
        pipe = subprocess.PIPE
        self._process = subprocess.Popen(
            [self.firmware], 0, stdin=pipe, stdout=pipe, env=self.environment
        )

    def _stop(self):
        with self._process:
            self._process.kill()

    def reset(self):
        """Only from `down` or `up`."""
        self._stop()
        self._start()

    def _relay(self):
        while not self._is_stopping:
            output = self._process.stdout
            ready, _, _ = select.select([self._far, output], [], [], 0.05)
            if output in ready:
                if not (data := output.read(4096)):
                    self.reset()  # As a watchdog would, after a crash.
                self.bytes_up += len(data)
                os.write(self._far, self.up(data))
            elif ready:
                data = os.read(self._far, 4096)
                self.bytes_down += len(data)
                data = self.down(data)
                with contextlib.suppress(BrokenPipeError):
                    self._process.stdin.write(data)

    def arguments(self):
        return ["--target", "serial", "--port", self.port]

    def as_real(self, folder, more=""):
        """A target file which says that there is a processor behind this pty."""
        text = f'run = "serial"\nport = "{self.port}"\nemulated = false\n{more}'
        (folder / "bench.toml").write_text(f"format_version = 1\n{text}")
        return folder / "bench.toml"

    def __exit__(self, *_):
        self._is_stopping = True
        self._thread.join()
        self._stop()
        os.close(self._far)
        os.close(self._near)
