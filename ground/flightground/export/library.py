"""Lays out the exported library: sources, build files, an example and the tapes that check it."""

import importlib.metadata
import shutil
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import jinja2

from flightground.export.initialiser import Names, initialiser
from flightground.export.sources import Sources, library_files
from flightpil.base.files import DATA_ROOT, TOOLCHAIN
from flightpil.build.binding import binding_text, has_assertions
from flightpil.engines.serial.firmware import PUBLIC_HEADER, runner_files
from flightpil.generate.names import is_generated
from flightpil.generate.sizing import Sizing
from flightpil.records.cropping import cropped
from flightpil.records.navigator import Navigator
from flightpil.records.resized import describe_sizes
from flightpil.records.tape import Tape, write_tape

_EXAMPLE_STEPS = 30
_EXAMPLE_FIELDS = 3


@dataclass(frozen=True)
class Part:
    """One navigator of the library."""

    files: Sources
    example: Tape
    """Its config and first inputs become C."""
    tapes: Mapping[str, Tape]

    @property
    def navigator(self) -> Navigator:
        return self.files.navigator

    @property
    def is_by_hand(self) -> bool:
        return not is_generated(self.navigator.sources[0])

    @property
    def has_assertions(self) -> bool:
        return has_assertions(self.navigator)

    @property
    def name(self) -> str:
        return self.navigator.name

    @property
    def header(self) -> str:
        return self.files.name_of(self.navigator.header)

    @property
    def sources(self) -> list[str]:
        return [f"src/{self.files.name_of(source)}" for source in self.navigator.sources]

    @property
    def resizing(self) -> str:
        """How this build differs from the default, if it does."""
        return describe_sizes(self.navigator) if self.navigator.sizing != Sizing() else ""

    def size(self, record: str) -> int:
        return self.navigator.dtype(record).itemsize

    def enum_names(self) -> Names:
        prefix = f"{self.navigator.manifest.prefix}_"
        return {
            enum.removeprefix(prefix): {value: name for name, value in members.items()}
            for enum, members in self.navigator.declarations.enums.items()
            if enum.startswith(prefix)
        }

    def shown_fields(self) -> dict[str, tuple[str, int]]:
        """The output's first doubles: the address of each in C, and how many it has."""
        output, shown = self.navigator.dtype("output"), {}
        doubles = [name for name in output.names or () if output[name].base.kind == "f"]
        for name in doubles[:_EXAMPLE_FIELDS]:
            # C may declare a matrix flat or by rows.
            taken = {0: "&", 1: ""}.get(output[name].ndim, "(const double *)")
            shown[name] = f"{taken}output.{name}", output[name].itemsize // 8
        return shown


def _made(path: Path) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    return path


def _render(template: str, folder: Path, **values: object) -> None:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent / "templates"),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    text = environment.get_template(f"{template}.jinja").render(**values)
    _made(folder / template).write_text(text, encoding="utf-8")


def _write_example(part: Part, folder: Path) -> None:
    tape, names = part.example, part.enum_names()
    inputs, config, tables = tape.inputs[:_EXAMPLE_STEPS], tape.config, None
    if part.navigator.sizing.tables_in_flash:
        own = part.navigator.declarations.dtype(f"{part.navigator.manifest.prefix}_config")
        config = cropped(tape.config, own)
        tables = initialiser(cropped(tape.config, part.navigator.dtype("tables")), names)
    values = {
        "part": part,
        "prefix": part.navigator.manifest.prefix,
        "config": initialiser(config, names),
        "tables": tables,
        "seal": zlib.crc32(config.tobytes()),
        "inputs": initialiser(inputs, names),
        "steps": len(inputs),
    }
    for template in ("main.c", "example.h", "config.c", "inputs.c"):
        _render(template, folder, **values)


def _write_check(part: Part, folder: Path) -> None:
    _made(folder / "binding.h").write_text(binding_text(part.navigator, part.header))
    for name, tape in part.tapes.items():
        write_tape(folder / f"{name}.tape", tape)


def _write_runner(part: Part, folder: Path) -> list[str]:
    """Returns its sources."""
    files = runner_files(part.navigator, part.header)
    for name, content in files.items():
        place = "include" if name == PUBLIC_HEADER else "runner"
        _made(folder / place / name).write_bytes(content)
    return [f"runner/{name}" for name in sorted(files) if name.endswith(".c")]


def write_library(parts: Sequence[Part], folder: Path, *, runner: bool = False) -> None:
    runner_sources = _write_runner(parts[0], folder) if runner else []
    for name, content in library_files([part.files for part in parts]).items():
        _made(folder / name).write_bytes(content)
    shutil.copytree(DATA_ROOT / "pil" / "export", folder / "check", copy_function=shutil.copyfile)
    shutil.copytree(TOOLCHAIN / "cmake", folder / "cmake", copy_function=shutil.copyfile)
    for part in parts:
        _write_example(part, folder / "examples" / part.name)
        _write_check(part, folder / "check" / part.name)
    version = importlib.metadata.version("flightsw")
    for template in ("CMakeLists.txt", "Makefile", "README.md"):
        _render(template, folder, parts=parts, version=version, runner=runner_sources)
