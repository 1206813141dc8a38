"""The runner as source for a user's own firmware, and how a board that holds it is known."""

import hashlib
from pathlib import Path

from flightpil.base.files import RUNNER, read_bytes
from flightpil.build.binding import binding_text
from flightpil.build.compile import HASH_DIGITS, SERIAL_RUNNER_SOURCES
from flightpil.records.layout import include_closure
from flightpil.records.navigator import Navigator

PUBLIC_HEADER = "fsw_serial.h"
_FOLDER_OPTIONS = ("-I", "-isystem", "-iquote", "-idirafter")
_FILE_OPTIONS = ("-include", "-imacros")
_RECORDS = ("config", "input", "output", "state", "work")


def _runner_texts() -> dict[str, bytes]:
    files = include_closure([RUNNER / name for name in SERIAL_RUNNER_SOURCES], [RUNNER])
    return {file.name: read_bytes(file) for file in files}


def _files_of(navigator: Navigator) -> list[Path]:
    """With those that a project's own flags bring in."""
    folders = [Path(flag[1]) for flag in navigator.flags if flag[0] in _FOLDER_OPTIONS]
    folders += navigator.include_folders
    names = [flag[1] for flag in navigator.flags if flag[0] in _FILE_OPTIONS]
    forced = filter(Path.is_file, (folder / name for name in names for folder in folders))
    roots = [*forced, navigator.header, *navigator.sources]
    return include_closure([each.resolve() for each in roots], folders)


def identity_of(navigator: Navigator) -> str:
    """Changes with any file of the navigator or the runner, with its flags and with its records'
    layouts. It holds no path, so the firmware may be built on another machine."""
    flags = [flag for flag in navigator.flags if flag[0] not in (*_FILE_OPTIONS, *_FOLDER_OPTIONS)]
    texts = [*map(read_bytes, _files_of(navigator)), *_runner_texts().values()]
    layouts = [navigator.dtype(record).descr for record in _RECORDS]
    texts.append(repr([navigator.entry_point("step"), layouts, flags]).encode())
    # A checkout on Windows may have changed the ends of the lines.
    digests = sorted(hashlib.sha256(text.replace(b"\r\n", b"\n")).digest() for text in texts)
    return hashlib.sha256(b"".join(digests)).hexdigest()[:HASH_DIGITS]


def runner_files(navigator: Navigator, header: str) -> dict[str, bytes]:
    """By name. They need no flag. `header` is the navigator's, as the library includes it."""
    files = _runner_texts()
    for name in SERIAL_RUNNER_SOURCES:
        files[name] = b"#define RUNNER_ON_SERIAL\n" + files[name]
    binding = f'#define BUILD_HASH "{identity_of(navigator)}"\n{binding_text(navigator, header)}'
    return files | {"binding.h": binding.encode()}
