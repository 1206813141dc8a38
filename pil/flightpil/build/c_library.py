"""What a build links besides its own code: the compiler's helpers, and for C that has no twin, the
parts of a C library that it calls. The host takes the same maths as the targets."""

from collections.abc import Callable, Collection
from dataclasses import replace
from pathlib import Path

from flightpil.base.files import TOOLCHAIN
from flightpil.build.compiler import compile_cached
from flightpil.build.library_sources import compile_musl, compile_zig, is_maths, source_of
from flightpil.build.machine import Machine, machine_of
from flightpil.build.symbols import exported_by, needed_by
from flightpil.build.toolchain import CORE_FLAGS, Toolchain
from flightpil.records.navigator import Navigator
from flightpil.records.own_flags import words_of

_OF_ONE = """acos acosh asin asinh atan atanh cbrt cos cosh erf erfc exp exp10 exp2 expm1 lgamma log
    log10 log1p log2 sin sinh tan tanh tgamma"""
_OF_TWO = "atan2 fmax fmin hypot pow"
INEXACT = {
    name + suffix: count
    for count, names in enumerate((_OF_ONE, _OF_TWO), 1)
    for name in names.split()
    for suffix in ("", "f")
}
"""The functions whose result IEEE 754 leaves to the library, with their numbers of arguments."""

# A compiler would otherwise work some calls out by itself, or swap one function for another.
_CALLS_STAY_CALLS = tuple(f"-fno-builtin-{name}" for name in (*INEXACT, "sincos", "sincosf"))
_DIVISION = "__aeabi_ddiv"
_OURS = {
    _DIVISION: "soft_divide.c",
    **dict.fromkeys(("__assert_fail", "__errno_location", "abort"), "c_library.c"),
}
# The runner's self-test computes in doubles, whatever the navigator does.
_FOR_THE_RUNNER = {f"__aeabi_{name}" for name in ("dadd", "dsub", "dmul", "dcmpeq")}


def for_own_sources(
    navigator: Navigator, toolchain: Toolchain, *, are_preprocessed: bool = False
) -> Toolchain:
    """With the manifest's flags, and a C library's headers. Those that the target or the command
    line adds come later, and so prevail."""
    if navigator.has_twin:
        return toolchain
    own = [
        flag
        for flag in navigator.flags
        if not (are_preprocessed and flag[0] in ("-include", "-imacros"))
    ]
    is_clang = toolchain.is_bundled or "clang" in toolchain.version
    later = [flag for flag in toolchain.flags[len(CORE_FLAGS) :] if flag != "-ffreestanding"]
    flags = [*CORE_FLAGS, "-fhosted", "-fbuiltin", *words_of(own, is_clang=is_clang)]
    # Zig would add its own checks to code that is not optimised.
    flags += ["-fno-sanitize=undefined", *later]
    for flag in _CALLS_STAY_CALLS:
        flags += ["-Xclang", flag] if toolchain.is_bundled else [flag]  # Zig would drop it.
    # The linker can then leave out what no step reaches, and that includes a project's own main.
    flags += ["-ffunction-sections", "-fdata-sections", "-Dmain=main_of_the_project"]
    if toolchain.system != "host":
        flags.append("-fno-unwind-tables")
        flags += [f"-isystem{folder}" for folder in machine_of(toolchain).header_folders]
    return replace(toolchain, flags=tuple(flags))


def _compiled(names: Collection[str], toolchain: Toolchain, machine: Machine) -> list[Path]:
    sources = {name: source for name in names if (source := source_of(name, machine))}
    in_zig = [name for name, source in sources.items() if source.suffix == ".zig"]
    in_musl = sorted({source for source in sources.values() if source.suffix == ".c"})
    ours = sorted({TOOLCHAIN / _OURS[name] for name in names if name in _OURS})
    objects = [compile_musl(source, machine) for source in in_musl]
    objects += [compile_cached(f"{each.stem}.o", toolchain, [each], [], ["-c"]) for each in ours]
    if in_zig:
        objects.append(compile_zig(in_zig, machine, {_DIVISION: "bundled_divide"}))
    return objects


def _closure(
    objects: list[Path], toolchain: Toolchain, is_given: Callable[[str], bool], more: set[str]
) -> list[Path]:
    """What the objects need, then what that needs, and so on."""
    library: list[Path] = []
    tried: set[str] = set()
    while names := set(filter(is_given, needed_by(objects + library) | more)) - tried:
        library += _compiled(names, toolchain, machine_of(toolchain))
        tried |= names
    return library


def bundled_maths(objects: list[Path], toolchain: Toolchain) -> list[Path]:
    """For this machine. A long double is another type on each, so those stay the system's."""
    machine = machine_of(toolchain)

    def is_given(name: str) -> bool:
        source = source_of(name, machine)
        is_long = name.endswith("l") and source_of(name[:-1], machine) is not None
        return source is not None and is_maths(source) and not is_long

    return _closure(objects, toolchain, is_given, set())


def library_for(navigator: Navigator, toolchain: Toolchain, objects: list[Path]) -> list[Path]:
    """The objects to link with the navigator's."""
    if toolchain.system == "host":
        is_bundled = not navigator.has_twin and navigator.manifest.host_maths == "bundled"
        return bundled_maths(objects, toolchain) if is_bundled else []
    if not navigator.has_twin:
        return _closure(objects, toolchain, lambda name: True, set())
    if toolchain.system == "linux" or machine_of(toolchain).has_doubles:
        return []
    # IEEE 754 fixes a square root as it does a sum, and here it too is no instruction.
    return _closure(objects, toolchain, lambda name: name.startswith("__") or name == "sqrt", set())


def helpers_for_runner(toolchain: Toolchain, linked: list[Path]) -> list[Path]:
    if toolchain.system in ("host", "linux") or machine_of(toolchain).has_doubles:
        return []
    return _closure([], toolchain, lambda name: True, _FOR_THE_RUNNER - exported_by(linked))
