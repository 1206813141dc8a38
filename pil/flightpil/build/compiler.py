"""Runs a compiler. Its products are cached by the content that made them."""

import hashlib
import re
import tempfile
from collections.abc import Sequence
from pathlib import Path

from flightpil.base.errors import TargetError
from flightpil.base.files import cache_folder
from flightpil.build import cache
from flightpil.build.inputs import Inputs, inputs_of
from flightpil.build.toolchain import Toolchain

HASH_DIGITS = 16
_MAX_MESSAGE_LINES = 30
_LAYOUT_HINT = (
    "\nThe compiler sees another record than flightsw reads in the header. flightsw follows "
    "neither #if nor compiler flags, so a record's fields and sizes must not depend on them."
)
_UNDEFINED = re.compile(r"undefined (?:hidden )?(?:symbol: |reference to [`'])([\w$]+)")


def with_hash(binding: str, key: str = "") -> str:
    return f'#define BUILD_HASH "{key}"\n{binding}'


def _failure(toolchain: Toolchain, name: str, errors: bytes) -> TargetError:
    message = "\n".join(errors.decode(errors="replace").splitlines()[:_MAX_MESSAGE_LINES])
    hint = _LAYOUT_HINT if "layout_of_" in message else ""
    if missing := sorted(set(_UNDEFINED.findall(errors.decode(errors="replace")))):
        hint += (
            f"\nNothing defines {', '.join(missing)}. Add the file that does to the manifest's "
            "`sources`, or write a stand-in. A target has no input, output or heap, and only a "
            "navigator with no twin gets math.h and string.h."
        )
    return TargetError(f"{toolchain.version} could not build {name}:\n{message}{hint}")


def compile_cached(
    name: str,
    toolchain: Toolchain,
    files: Sequence[Path],
    folders: Sequence[Path] = (),
    arguments: Sequence[str] = (),
    binding: str = "",
    inputs: Inputs | None = None,
) -> Path:
    """Runs the compiler unless its product is cached. `binding` is the text of binding.h.

    `inputs` may be those of a larger unit that includes the files, if `name` tells them apart.
    """
    inputs = inputs or inputs_of(toolchain, files, folders, arguments, with_hash(binding))
    key = hashlib.sha256(f"{name} {inputs.digest}".encode()).hexdigest()[:HASH_DIGITS]
    product = cache_folder() / key / name
    try:
        if cache.is_whole(product):
            return product
        cache.make_room(product)
        with tempfile.TemporaryDirectory(dir=product.parent) as scratch:
            (Path(scratch) / "binding.h").write_text(with_hash(binding, key))
            # The scratch folder's name is new each time, so zig's own cache never answers.
            words = [part for folder in (scratch, *folders) for part in ("-I", str(folder))]
            words += [f"-Wl,-T,{file}" if file.suffix == ".ld" else str(file) for file in files]
            done = toolchain.run([*words, *arguments, "-o", str(Path(scratch) / name)])
            if done.returncode != 0:
                raise _failure(toolchain, name, done.stderr)
            if not inputs.sources_are_unchanged():
                # It was saved during the build, which may have seen either version.
                return compile_cached(name, toolchain, files, folders, arguments, binding)
            cache.keep(Path(scratch) / name, product)
    except OSError as error:
        raise TargetError(
            f"cannot build in {cache_folder()}: {error.strerror}. FLIGHTSW_CACHE names another."
        ) from error
    return product
