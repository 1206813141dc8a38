"""What must run on the code of the changed copy. Each job prints what it finds.

regenerate FILE      writes the C again, after a change to that Python
bounds NAME TAPES    plays tapes on a build with a guard after each array of a record
"""

import sys
from pathlib import Path

from flightpil.analysis.bounds import check_bounds
from flightpil.base.files import C_CORE
from flightpil.generate.built_in import library_files, navigator_files
from flightpil.records.navigator import built_in_navigators, load_navigator
from flightpil.records.tape import read_tape


def regenerate(changed: Path) -> None:
    if changed.parent.name in built_in_navigators():
        files = navigator_files(changed.parent.name)
    else:
        files = library_files()
        # A generic function's C is in the files of its callers.
        for name in built_in_navigators() if "@generic" in changed.read_text() else ():
            files |= navigator_files(name)
    for name, text in files.items():
        if (C_CORE / name).read_text() != text:
            (C_CORE / name).write_text(text)
            print(name)


def bounds(name: str, tapes: list[str]) -> None:
    for tape in tapes:
        found = check_bounds(load_navigator(name), read_tape(Path(tape)))
        if found.why_unchecked:
            sys.exit(found.why_unchecked)
        if found.overrun:
            print(found.overrun)
            return


if __name__ == "__main__":
    if sys.argv[1] == "regenerate":
        regenerate(Path(sys.argv[2]))
    else:
        bounds(sys.argv[2], sys.argv[3:])
