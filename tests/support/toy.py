"""The example navigator, copied out of the source tree so that a test can change it."""

import shutil

from support.sources import ROOT


def copy_toy(folder, before_step="", steps=None):
    """`before_step` is C to run first in each step. Returns the case's path."""
    shutil.copytree(ROOT / "examples/toy", folder)
    first_line = "    fsw_status status = FSW_BAD_KIND;"
    edit(folder / "toy.c", first_line, f"{before_step}\n{first_line}")
    if steps:
        rows = [f"propagate,{t},0\nmeasure,{t},{t % 7}.5\n" for t in range(1, steps // 2 + 1)]
        (folder / "inputs.csv").write_text("kind,time_s,position_m\n" + "".join(rows))
    return folder / "case.toml"


def edit(path, old, new):
    text = path.read_text()
    assert old in text
    path.write_text(text.replace(old, new, 1))


def on_arm_from_step_4(statement):
    """C that misbehaves on the target alone."""
    return f"#ifdef __aarch64__\nif (input->time_s == 3.0) {{ {statement} }}\n#endif"


CRASH = on_arm_from_step_4("*(volatile int *)8 = 1;")
HANG = on_arm_from_step_4("for (volatile int spin = 1; spin;) {}")
