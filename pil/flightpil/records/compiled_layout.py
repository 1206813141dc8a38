"""The records of C that has no twin. Its headers may hold anything, so a compiler reads them."""

import platform
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

from flightpil.base.errors import BadInput, TargetError
from flightpil.base.zig import ZIG
from flightpil.records.debug_types import DebugTypes, probe_text
from flightpil.records.layout import Declarations
from flightpil.records.own_flags import Flag, words_of

_MOST_MESSAGE_LINES = 12
# The runner calls them without their header, so no other compiler would notice.
_ENTRY_POINTS = """\
#define PROBE_IS(function, ...) __builtin_types_compatible_p( \\
    __typeof__(function), __typeof__(function(__VA_ARGS__)) PROBE_##function)
#define PROBE_PREFIX_init (PREFIX_state *, const PREFIX_config *)
#define PROBE_PREFIX_step (PREFIX_state *, PREFIX_work *, const PREFIX_input *, PREFIX_output *)
#define PROBE_GIVES_INT(call) (sizeof(call) == sizeof(int) && __builtin_classify_type(call) == 1)
_Static_assert(PROBE_IS(PREFIX_init, 0, 0) && PROBE_GIVES_INT(PREFIX_init(0, 0)),
    "declare int PREFIX_init(PREFIX_state *, const PREFIX_config *)");
_Static_assert(PROBE_IS(PREFIX_step, 0, 0, 0, 0) && PROBE_GIVES_INT(PREFIX_step(0, 0, 0, 0)),
    "declare int PREFIX_step(PREFIX_state *, PREFIX_work *, "
    "const PREFIX_input *, PREFIX_output *)");
"""


def _like_this_machine() -> list[str]:
    """macOS has another format of object, and the same layouts as Linux on its processor."""
    if sys.platform == "linux":
        return []
    return ["-target", f"{platform.machine().replace('arm64', 'aarch64')}-linux-musl"]


class CompiledDeclarations(Declarations):
    """As they are laid out on this machine. Each build is checked against `types`."""

    def __init__(
        self, header: Path, prefix: str, folders: Sequence[Path], flags: Sequence[Flag]
    ) -> None:
        super().__init__([])
        if not header.is_file():
            raise BadInput(f"{header}: there is no such header.")
        with tempfile.TemporaryDirectory() as scratch:
            source, product = Path(scratch) / "records.c", Path(scratch) / "records.o"
            text = probe_text(header, prefix) + _ENTRY_POINTS.replace("PREFIX", prefix)
            source.write_text(text, encoding="utf-8")
            command = [ZIG, "cc", *_like_this_machine(), *words_of(flags, is_clang=True)]
            command += [f"-I{folder}" for folder in folders]
            command += ["-g", "-fno-eliminate-unused-debug-types", "-fno-caret-diagnostics"]
            try:
                done = subprocess.run(
                    [*command, "-c", source, "-o", product], capture_output=True, check=False
                )
            except OSError as error:
                raise TargetError("the cross compiler is missing: pip install ziglang.") from error
            if done.returncode != 0:
                lines = done.stderr.decode(errors="replace").replace(f"{scratch}/", "").splitlines()
                message = "\n".join(lines[:_MOST_MESSAGE_LINES])
                raise BadInput(f"{header}: its records and entry points cannot be read:\n{message}")
            self.types = DebugTypes(product, header)
        self.dtypes, self.enums = self.types.structs(), self.types.enums()
