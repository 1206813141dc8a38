"""Compilers' warnings and static analysers: rule 10 of the Power of Ten."""

import re
import shutil
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

from flightground.review.claim import Claim, Finding
from flightground.review.core import Core

WARNINGS = (
    "-pedantic", "-Wall", "-Wextra", "-Wshadow", "-Wconversion", "-Wdouble-promotion", "-Wvla",
    "-Wcast-qual", "-Wundef",
)  # fmt: skip
_TIDY_CHECKS = (
    "bugprone-*", "cert-*", "clang-analyzer-*", "misc-*", "portability-*",
    # Kernels take sizes and arrays in the textbook's order, and headers come through navigator.h.
    "-bugprone-easily-swappable-parameters", "-misc-include-cleaner",
    # It asks for C11's optional Annex K. The whole core is read through one file that includes it.
    "-clang-analyzer-security.insecureAPI.DeprecatedOrUnsafeBufferHandling",
    "-bugprone-suspicious-include",
)  # fmt: skip
CPPCHECK_DEFINES = ("-D__GNUC__", "-DDBL_MANT_DIG=53")
_MESSAGE = re.compile(
    r"^(.+?):(\d+):\d+: (?:warning|error|style|performance|portability): (.*)", re.M
)


@dataclass(frozen=True)
class Analyser:
    title: str
    program: str
    options: tuple[str, ...]
    before_flags: tuple[str, ...] = ()


ANALYSERS = [
    Analyser("GCC", "gcc", ("-c", "-O2", "-std=c99", *WARNINGS)),
    Analyser("Clang", "clang", ("-c", "-O2", "-std=c99", *WARNINGS)),
    Analyser(
        "cppcheck",
        "cppcheck",
        (
            "--std=c99",
            "--enable=warning,style,performance,portability",
            "--quiet",
            "--template={file}:{line}:{column}: {severity}: {message} [{id}]",
            *CPPCHECK_DEFINES,
        ),
    ),
    Analyser(
        "clang-tidy",
        "clang-tidy",
        ("--quiet", "--header-filter=.*", f"--checks={','.join(_TIDY_CHECKS)}"),
        ("--extra-arg=-Xclang", "--extra-arg=-analyzer-opt-analyze-headers", "--", "-std=c99"),
    ),
]


def version_of(program: str) -> str:
    printed = subprocess.run([program, "--version"], capture_output=True, text=True).stdout
    found = re.search(r"\d+\.\d+(\.\d+)?", printed)
    return f"version {found[0]}" if found else ""


def analyse(core: Core, analyser: Analyser) -> Claim:
    key, title = analyser.program.replace("-", "_"), f"Rule 10: nothing found by {analyser.title}"
    shown = [option for option in analyser.options if not option.startswith("--template")]
    method = f"{analyser.program} {' '.join(shown)}".replace(",", ", ")
    if not shutil.which(analyser.program):
        return Claim(key, title, method, not_run=f"{analyser.program} is not installed")
    with tempfile.TemporaryDirectory() as scratch:
        command = [analyser.program, *analyser.options, *map(str, core.write_units(Path(scratch)))]
        # With a symbol for each kernel, none is passed over as unused.
        command += [
            *analyser.before_flags,
            "-DFSW_INLINE=",
            "-DFSW_INVARIANTS",
            *core.include_options,
        ]
        done = subprocess.run(
            command, capture_output=True, text=True, errors="replace", cwd=scratch
        )
    findings = [
        Finding(f"{core.name_of(file)}:{line}", text)
        for file, line, text in dict.fromkeys(_MESSAGE.findall(done.stdout + done.stderr))
    ]
    if done.returncode and not findings:
        return Claim(key, title, method, not_run=f"it stopped: {done.stderr.strip()[-300:]}")
    return Claim(key, title, method, findings, result=version_of(analyser.program))
