"""The serial runner for C that has no twin, whose own files stay in their project."""

from pathlib import Path

import click

from flightpil.base.files import C_CORE, read_bytes, staged
from flightpil.build.binding import layout_assertions
from flightpil.engines.serial.firmware import PUBLIC_HEADER, runner_files
from flightpil.records.layout import include_closure
from flightpil.records.navigator import Navigator

_README = """\
# The serial runner for {name}

Add these to the firmware that already builds your own sources:

- the adapter's source, with the folder of `{header}` on the include path;
- the C files in `runner/`, with `include/` on the include path;
- the three functions that `include/{public}` declares.

Compile them with the flags of your own sources, and all of it with `-ffp-contract=off`.
`runner/layout.c` stops the build if a record is laid out otherwise than on the host.

Your firmware links its own maths library, whose last bits may differ from the host's. If so, give
`flightsw pil` a `--tolerance`.
"""


def write_runner_alone(navigator: Navigator, out: Path) -> bool:
    header = navigator.header.name
    files = {
        f"{'include' if name == PUBLIC_HEADER else 'runner'}/{name}": content
        for name, content in runner_files(navigator, header).items()
    }
    for path in include_closure([C_CORE / "num" / "self_test.h"], [C_CORE]):
        files[f"include/num/{path.name}"] = read_bytes(path)
    files["runner/layout.c"] = f'#include "{header}"\n{layout_assertions(navigator)}'.encode()
    readme = _README.format(name=navigator.name, header=header, public=PUBLIC_HEADER)
    with staged(out, "library") as stage:
        for name, content in (files | {"README.md": readme.encode()}).items():
            (stage / name).parent.mkdir(parents=True, exist_ok=True)
            (stage / name).write_bytes(content)
    click.echo(f"Wrote the serial runner for {navigator.name} in {out}.")
    click.echo("Its README.md says how to add it to your firmware.")
    return True
