"""binding.h, which names a navigator for the runner and checks what was read of its records."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from flightpil.records.debug_types import RECORDS
from flightpil.records.layout import SCALARS, include_closure
from flightpil.records.navigator import Navigator

_C_TYPES = {np.dtype(code): name for name, code in SCALARS.items()}
# It stops the program, and in a runner first tells the host. A hook of the user's own comes first.
ASSERTION_HOOK = """\
#include <stdint.h>
__attribute__((weak)) void fsw_assertion_failed(const char *file, int32_t line, const char *claim) {
#ifdef RUNNER_FRAMES_H
    frame_send_assertion(file, line, claim);
#endif
    (void)file;
    (void)line;
    (void)claim;
    __builtin_trap();
}"""
_ENTRY_POINTS = """\
int PREFIX_init(PREFIX_state *, const PREFIX_config *);
int PREFIX_step(PREFIX_state *, PREFIX_work *, const PREFIX_input *, PREFIX_output *);"""
# The runner keeps the config that it was sent, so its tables serve as flash would.
_WITH_TABLES = """\
#define NAVIGATOR(name) played_##name
typedef struct {
    PREFIX_config config;
    union {
        PREFIX_tables tables;
        uint64_t alignment;
    } kept;
} played_config;
typedef PREFIX_input played_input;
typedef PREFIX_output played_output;
typedef PREFIX_state played_state;
typedef PREFIX_work played_work;
static const PREFIX_tables *played_tables;
static inline fsw_status played_init(played_state *state_, const played_config *config_) {
    played_tables = &config_->kept.tables;
    return PREFIX_init_with_tables(state_, &config_->config, played_tables);
}
#define played_step(state, work, input, output) \\
    PREFIX_step_with_tables(state, work, played_tables, input, output)"""


def binding_text(navigator: Navigator, header: str | None = None) -> str:
    """Names the navigator for the runner, and has the compiler confirm each record's layout."""
    if not navigator.has_twin:
        return _for_c_alone(navigator)
    lines = [
        "#include <stddef.h>",
        f'#include "{header or navigator.manifest.header}"',
        _names_for_the_runner(navigator),
    ]
    for name, dtype in sorted(navigator.declarations.dtypes.items()):
        claims = [f"sizeof({name}) == {dtype.itemsize}"]
        for field, (_, offset, *_) in (dtype.fields or {}).items():
            claims.append(f"offsetof({name}, {field}) == {offset}")
        lines.append(f"typedef char layout_of_{name}[{' && '.join(claims)} ? 1 : -1];")
    kind = f"{navigator.manifest.prefix}_kind"
    if members := navigator.declarations.enums.get(kind):
        claims = [f"{member} == {value}" for member, value in members.items()]
        lines.append(f"typedef char layout_of_{kind}[{' && '.join(claims)} ? 1 : -1];")
    lines.append("#if defined(__GNUC__) && !defined(__cplusplus)")
    for name, dtype in sorted(navigator.declarations.dtypes.items()):
        if claims := _type_claims(name, dtype):
            lines.append(f"typedef char layout_of_{name}_types[{' && '.join(claims)} ? 1 : -1];")
    hook = ['#include "num/assertion.h"', ASSERTION_HOOK]
    if not has_assertions(navigator):
        hook = ["#ifdef FSW_INVARIANTS", *hook, "#endif"]
    return "\n".join([*lines, "#endif", *hook, ""])


def _for_c_alone(navigator: Navigator) -> str:
    """A project's header needs its own flags, and its names may be the runner's too. So the records
    are only bytes here, and their layout is checked elsewhere."""
    prefix = navigator.manifest.prefix
    lines = [_names_for_the_runner(navigator)]
    for record in RECORDS:
        size = navigator.dtype(record).itemsize
        # The output follows 16 bytes in the runner's reply.
        alignment = math.gcd(size, 16 if record == "output" else 64)
        members = f"unsigned char bytes[{size}] __attribute__((aligned({alignment})));"
        lines.append(f"typedef struct {{ {members} }} {prefix}_{record};")
    kind_offset = dict(navigator.dtype("input").fields or {})["kind"][1]
    lines.append(f"#define KIND_OF(input) ((input).bytes[{kind_offset}])")
    return "\n".join([*lines, _ENTRY_POINTS.replace("PREFIX", prefix), ASSERTION_HOOK, ""])


def layout_assertions(navigator: Navigator) -> str:
    """C that does not compile unless each field is where it is on this machine, and says which."""

    def claims(record: str, dtype: np.dtype[Any], path: str, start: int) -> Iterator[str]:
        for name, (field, offset, *_) in (dtype.fields or {}).items():
            if name.isidentifier():
                member, at = f"{path}{name}", start + offset
                yield from claims(record, field.base, f"{member}{'[0]' * field.ndim}.", at)
                size = f"sizeof((({record} *)0)->{member}) == {field.itemsize}"
                said = f"{record}: {member} must be {field.itemsize} bytes at offset {at}"
                yield f'_Static_assert({size} && offsetof({record}, {member}) == {at}, "{said}");'

    lines = ["#include <stddef.h>"]
    for record in RECORDS:
        name, dtype = f"{navigator.manifest.prefix}_{record}", navigator.dtype(record)
        said = f"{name} must be {dtype.itemsize} bytes"
        lines += claims(name, dtype, "", 0)
        lines.append(f'_Static_assert(sizeof({name}) == {dtype.itemsize}, "{said}");')
    return "\n".join([*lines, ""])


def _names_for_the_runner(navigator: Navigator) -> str:
    prefix = navigator.manifest.prefix
    if not navigator.sizing.tables_in_flash:
        return f"#define NAVIGATOR(name) {prefix}_##name"
    return _WITH_TABLES.replace("PREFIX", prefix)


def has_assertions(navigator: Navigator) -> bool:
    """Whether it needs the hook even in a build that leaves out the core's invariants."""
    files = include_closure(navigator.sources, navigator.include_folders)
    others = [each for each in files if each.parent != navigator.core / "num"]
    return any(b"num/assertion.h" in each.read_bytes() for each in others)


def _type_claims(name: str, dtype: np.dtype[Any]) -> list[str]:
    """An integer can take a double's place and leave every offset as it was."""
    claims = []
    for field in dtype.names or ():
        if scalar := _C_TYPES.get(dtype[field].base):
            # C may declare a matrix flat or by rows.
            shape = dtype[field].shape
            spellings = [f"{scalar}{_brackets(each)}" for each in _groupings(shape)]
            stated = f"__typeof__((({name} *)0)->{field})"
            tests = [f"__builtin_types_compatible_p({stated}, {each})" for each in spellings]
            claims.append(f"({' || '.join(tests)})")
    return claims


def _brackets(shape: tuple[int, ...]) -> str:
    return "".join(f"[{size}]" for size in shape)


def _groupings(shape: tuple[int, ...]) -> list[tuple[int, ...]]:
    """The shape, and each that comes of merging neighbouring dimensions."""
    if len(shape) < 2:
        return [shape]
    merged = _groupings((shape[0] * shape[1], *shape[2:]))
    return [*merged, *((shape[0], *rest) for rest in _groupings(shape[1:]))]
