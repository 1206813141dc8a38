"""`flightsw new`"""

import re
import shlex
import sys
from pathlib import Path

import click

from flightground.cases.named import LATER_NAVIGATORS
from flightpil.base.errors import BadInput
from flightpil.base.files import DATA_ROOT, read_text, staged
from flightpil.records.navigator import built_in_navigators

_TEMPLATE = Path(__file__).parent / "starter"
_C_EXAMPLE = DATA_ROOT / "examples" / "beacon"
_C_EXAMPLE_NAME = re.compile(r'beacon(?=[_"])|BEACON(?=_)')
# C names that start so belong to the core and the runner.
_TAKEN_PREFIX = re.compile(r"(fsw|library|runner|platform|frames?)(_|$)")


def _prefix(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_-]{0,31}", name):
        raise BadInput(
            f"{name!r} becomes part of C names, so it needs a letter first, and then up to 31 "
            "letters, digits, - or _."
        )
    prefix = name.lower().replace("-", "_")
    taken = built_in_navigators().keys() - LATER_NAVIGATORS
    if prefix in taken or _TAKEN_PREFIX.match(prefix) or _is_a_module(prefix):
        raise BadInput(
            f"flightsw or Python uses the name {name!r}. Choose another, such as my-{name}."
        )
    return prefix


def _is_a_module(name: str) -> bool:
    """The navigator's file takes its name, and must not hide another that Python would import."""
    return name in {"simulator", "flightsw", "numpy", "scipy", "pytest", *sys.stdlib_module_names}


def _python_files(prefix: str) -> dict[str, str]:
    return {
        file.name.replace("starter", prefix): read_text(file).replace("starter", prefix)
        for file in filter(Path.is_file, _TEMPLATE.iterdir())
    }


def _c_files(prefix: str) -> dict[str, str]:
    """The example's C and manifest, with a scenario in place of its recorded case."""
    files = [*_C_EXAMPLE.rglob("*.[ch]"), _C_EXAMPLE / "navigator.toml"]
    texts = {file.relative_to(_C_EXAMPLE).as_posix(): read_text(file) for file in files}
    texts |= {
        file.name: read_text(file) for file in filter(Path.is_file, (_TEMPLATE / "c").iterdir())
    }
    names = {"beacon": prefix, "BEACON": prefix.upper()}
    return {
        name: _C_EXAMPLE_NAME.sub(lambda found: names[found[0]], text)
        for name, text in texts.items()
    }


def write_navigator(folder: Path, language: str = "python") -> bool:
    prefix = _prefix(folder.resolve().name)
    if folder.is_dir() and any(folder.iterdir()):
        raise BadInput(f"{folder}: it is not empty, and nothing there is overwritten.")
    with staged(folder) as stage:
        for name, text in (_c_files if language == "c" else _python_files)(prefix).items():
            (stage / name).parent.mkdir(parents=True, exist_ok=True)
            (stage / name).write_text(text, encoding="utf-8")
    click.echo(f"Wrote {folder}: {', '.join(sorted(each.name for each in folder.iterdir()))}")
    click.echo(f"Next: flightsw pil {shlex.quote(str(folder / 'scenario.toml'))}")
    if language == "c":
        click.echo(
            "gnc/ stands for your own code. Put your files and flags in navigator.toml, and call "
            "your functions from adapter.c."
        )
    return True
