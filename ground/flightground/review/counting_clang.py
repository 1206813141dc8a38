"""Clang with coverage counters, as a script: `counting_clang.py NOTES_FOLDER CLANG ARGUMENTS...`

Clang names its notes after the object file, so each source is compiled alone into that folder.
"""

import shutil
import subprocess
import sys
import uuid
from pathlib import Path

# The last keeps the sources' paths whole in the notes, which are read from another folder.
_COUNTING = ("-w", "-O0", "--coverage", "-fdebug-compilation-dir=/")


def _clang(*words: str) -> None:
    if status := subprocess.run([sys.argv[2], *words]).returncode:
        sys.exit(status)


def _without(words: list[str], option: str) -> list[str]:
    """Drops the option and its value."""
    if option not in words:
        return words
    place = words.index(option)
    return words[:place] + words[place + 2 :]


def main(notes: Path, words: list[str]) -> None:
    sources = [
        word
        for before, word in zip(["", *words], words, strict=False)
        if word.endswith((".c", ".h")) and not word.startswith("-") and before != "-include"
    ]
    if "-E" in words or "-o" not in words:
        _clang(*words)
        return
    flags = [word for word in _without(words, "-o") if word not in sources]
    objects = {source: str(notes / f"{uuid.uuid4().hex}.o") for source in sources}
    for source, compiled in objects.items():
        _clang(*flags, *_COUNTING, "-c", str(Path(source).absolute()), "-o", compiled)
    if "-c" in words and sources:
        shutil.copyfile(objects[sources[0]], words[words.index("-o") + 1])
    else:
        _clang(*(objects.get(word, word) for word in _without(words, "-x")), "--coverage")


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[3:])
