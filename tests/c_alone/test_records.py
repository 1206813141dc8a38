"""Records and flags as a flight project has them."""

import numpy as np
import pytest

from flightpil.analysis.compare import compare_outputs
from flightpil.base.errors import BadInput
from flightpil.build.own_layout import check_layout
from flightpil.build.toolchain import load_target
from flightpil.records.own_flags import read_flags
from flightpil.records.tape import read_tape, write_tape
from support.c_alone import loaded, outputs_of, small
from support.flights import record

M4 = load_target("cortex-m4-emu").toolchain_for(32)
DECLARATIONS = """
#if defined(WIDE) && WIDE > 1
#define COUNT (sizeof(double) / 4 + 1)
#endif
typedef float row_t[COUNT];
typedef enum { IDLE, FAULT = -1 } mode_e;
struct sensor { bool valid; int16_t raw[2]; };
typedef union { struct { float x, y; }; float v[2]; } vector_t;
typedef struct __attribute__((packed)) { uint8_t id; uint32_t ticks; } packet_t;
typedef union { struct { char tag; float value; } tagged; char text[6]; } mixed_t;
"""
FIELDS = """bool on, off; row_t m[2]; const mode_e mode; struct sensor sensors[2]; vector_t at;
packet_t packet; double last; mixed_t mixed; char letter;"""


def test_a_compiler_reads_whatever_a_header_holds(tmp_path):
    step = """n_output garbage;
    memset(&garbage, 0xa5, sizeof garbage);
    garbage.off = garbage.sensors[0].valid = garbage.sensors[1].valid = false;
    garbage.on = true, garbage.m[1][2] = 1.5f, garbage.sensors[1].raw[1] = -7, garbage.at.v[1] = 4;
    garbage.packet.ticks = 9, garbage.last = 2.5, garbage.letter = 'a';
    memcpy(output, &garbage, sizeof garbage);"""
    parts = {"declarations": DECLARATIONS, "manifest": 'flags = "-D WIDE=2"'}
    navigator = loaded(tmp_path, output=FIELDS, step=step, **parts)
    (output,) = outputs_of(navigator, navigator.new("input", 1))

    assert (output["on"], output["off"], output["m"].shape) == (True, False, (2, 3))
    assert (output["m"][1, 2], output["sensors"]["raw"][1, 1], output["at"]["y"]) == (1.5, -7, 4)
    assert (output["packet"]["ticks"], output["last"], output["letter"]) == (9, 2.5, ord("a"))
    assert output["mode"] < 0
    # The compiler's padding is cleared, but not a byte that a union's other member could use.
    assert output.tobytes()[2:4] == bytes(2)
    assert output["sensors"][1].tobytes()[1] == 0
    assert output["mixed"].tobytes() == b"\xa5" * 8
    check_layout(navigator, M4)

    _, _, tape = record(tmp_path)
    write_tape(tmp_path / "n.tape", tape)
    stored = read_tape(tmp_path / "n.tape").outputs
    assert (stored.dtype, stored.tobytes()) == (tape.outputs.dtype, tape.outputs.tobytes())


@pytest.mark.parametrize(
    ("state", "flags", "message"),
    [
        ("struct { long n; } in[2];", (), r"state.in.n is 8 bytes .*\(long\) .* and 4 bytes"),
        # Padding hides this one from the record's size and from every offset.
        ("size_t n; double d;", (), r"state.n is 8 bytes at offset 0 \(size_t\)"),
        ("n_kind k;", ("-fshort-enums",), r"state.k is 4 bytes .*\(enum n_kind\) .* and 1 byte "),
        ("char c; float f;", ("-fpack-struct",), "state.f is 4 bytes at offset 4 .* at offset 1"),
        ("\n#ifdef __arm__\nint32_t\n#else\nfloat\n#endif\nv;", (), r"\(float\) .*\(int32_t\)"),
    ],
)
def test_a_layout_that_differs_on_the_target_is_named(tmp_path, state, flags, message):
    with pytest.raises(BadInput, match=message):
        check_layout(loaded(tmp_path, state=state), M4.with_flags(flags))


def test_a_projects_short_enums_hold_everywhere(tmp_path):
    navigator = loaded(tmp_path, state="n_kind k;", manifest='flags = ["-fshort-enums"]')
    assert navigator.dtype("state").itemsize == 1
    check_layout(navigator, M4)


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ({"state": "struct { float *data; } m;"}, "state.m.data is a pointer.*static variable"),
        ({"state": "union { int64_t n; void *p; };"}, "state.p is a pointer"),
        ({"output": "unsigned mode : 3;"}, "output.mode is a bit-field"),
        ({"config": "long double g;"}, "config.g is a long double"),
        ({"state": "int n; float rest[];"}, "state.rest is an array of no fixed size"),
        ({"state": ""}, "state has no fields"),
        ({"declarations": '#include "stm32f4xx.h"'}, "n.h:7.*'stm32f4xx.h' file not found"),
        ({"declarations": "#define int bool"}, r"declare int n_init\(n_state"),
        ({"manifest": 'flags = "-O2 main.c"'}, "line 7: 'main.c' is not a flag"),
        ({"manifest": 'flags = "-I"'}, "line 7: -I needs a value"),
        ({"manifest": 'flags = "-DA=\'1"'}, "line 7: No closing quotation"),
        ({"manifest": 'flags = "-fno-such-thing"'}, "-fno-such-thing"),
        ({"manifest": 'twin = "n.py"\nflags = "-O2"'}, "line 8: flags is only for C that has no"),
    ],
)
def test_what_cannot_be_used_is_named(tmp_path, parts, message):
    with pytest.raises(BadInput, match=message):
        loaded(tmp_path, **parts)


def test_a_line_of_flags_from_an_ide_is_taken_as_it_is(tmp_path):
    line = """-mcpu=cortex-m4 -std=gnu11 -g3 -DDEBUG -D 'NAME="a b"' -c -I../Core/Inc -I Drivers -O0
        -ffunction-sections -Wall -Werror -fstack-usage -fcyclomatic-complexity -MMD -MP -MF"a.d"
        -MT a.o --specs=nano.specs -mfpu=fpv4-sp-d16 -mfloat-abi=hard -mthumb -o a.o -flto"""
    assert read_flags(line, tmp_path) == (
        ("-std=gnu11",), ("-DDEBUG",), ('-DNAME="a b"',), ("-I", f"{tmp_path}/../Core/Inc"),
        ("-I", f"{tmp_path}/Drivers"), ("-O0",), ("-ffunction-sections",),
    )  # fmt: skip


@pytest.mark.thorough
def test_floats_and_bools_in_a_case(tmp_path):
    step = "output->y = input->on ? input->x : 0;"
    small(tmp_path, config="bool on; float gain;", given="float x; bool on;", step=step)
    (tmp_path / "inputs.csv").write_text("kind,time_s,x,on\nmeasure,0,0.1,1\nmeasure,1,0.1,0\n")
    _, _, tape = record(tmp_path, "on=true", "gain=0.5")
    assert tape.config["on"] and tape.outputs["y"].tolist() == [np.float32(0.1), 0.0]
    with pytest.raises(BadInput, match="gain"):
        record(tmp_path, "gain=1e39")
    for row, message in (("1e39,1", "x is too large for a float"), ("1,2", "on must be .* 0 to 1")):
        (tmp_path / "inputs.csv").write_text(f"kind,time_s,x,on\nmeasure,0,{row}\n")
        with pytest.raises(BadInput, match=f"line 2.*{message}"):
            record(tmp_path, f"gain={len(row)}")


def difference(expected, actual, sigma=1.0):
    sides = [np.array([(y, sigma)], [("y", "f4"), ("sigma", "f4")]) for y in (expected, actual)]
    return compare_outputs(*((np.zeros(1, np.uint32), each) for each in sides), {"y": "sigma"})


def test_floats_differ_by_their_own_ulps_and_no_tolerance_excuses_a_nan():
    assert difference(1.0, np.nextafter(np.float32(1), 2)).first.ulps == 1
    assert difference(-1e-45, 1e-45).first.ulps == 3
    assert not difference(1.0, np.nan).passes(1e30)
    assert "another sign or payload" in str(difference(np.nan, -np.nan).first)
    assert not difference(1.0, 2.0, sigma=np.inf).passes(1.0)
