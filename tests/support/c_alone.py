"""Navigators with no twin: copies of the example, and small ones made of a few lines of C."""

import shutil

from flightpil.records.navigator import load_navigator
from support.flights import HOST_C
from support.sources import ROOT

_HEADER = """\
#include <assert.h>
#include <math.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
{declarations}
typedef enum {{ N_KIND_MEASURE }} n_kind;
typedef struct {{ {config} }} n_config;
typedef struct {{ uint8_t kind; double time_s; {given} }} n_input;
typedef struct {{ {output} }} n_output;
typedef struct {{ {state} }} n_state;
typedef struct {{ char unused; }} n_work;
int n_init(n_state *, const n_config *);
int n_step(n_state *, n_work *, const n_input *, n_output *);
"""
_SOURCE = """\
#include "n.h"
{before}
int n_init(n_state *state, const n_config *config) {{ return 0; }}
int n_step(n_state *state, n_work *work, const n_input *input, n_output *output) {{
{step}
return 0;
}}
"""
_MANIFEST = """\
format_version = 1
name = "n"
revision = 1
prefix = "n"
header = "n.h"
sources = ["n.c"]
{manifest}
[measurement]
kind = "measure"
values = ["x"]
outlier = 10.0
"""
_DEFAULTS = {
    "declarations": "",
    "config": "float gain;",
    "given": "float x;",
    "output": "float y;",
    "state": "float sum;",
    "before": "",
    "step": "output->y = state->sum += input->x;",
    "manifest": "",
}


def copy_example(folder):
    shutil.copytree(ROOT / "examples/beacon", folder)
    return folder


def small(folder, steps=12, **parts):
    """Returns its folder, which has a case in which x is the step's number, and a third."""
    parts = _DEFAULTS | parts
    folder.mkdir(exist_ok=True)
    for name, text in {"n.h": _HEADER, "n.c": _SOURCE, "navigator.toml": _MANIFEST}.items():
        (folder / name).write_text(text.format(**parts))
    rows = "".join(f"measure,{step},{step + 1 / 3}\n" for step in range(steps))
    (folder / "inputs.csv").write_text(f"kind,time_s,x\n{rows}")
    case = 'format_version = 1\nnavigator = "navigator.toml"\n[files]\ninputs = "inputs.csv"\n'
    (folder / "case.toml").write_text(case)
    return folder


def loaded(folder, **parts):
    return load_navigator(small(folder, **parts) / "navigator.toml")


def outputs_of(navigator, inputs, engine=HOST_C):
    with engine.open(navigator) as session:
        session.start(navigator.new("config"))
        return session.play(inputs).outputs
