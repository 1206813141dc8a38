"""The C library and the compiler's helpers, against the processor and against mpmath."""

import itertools

import mpmath
import numpy as np
import pytest

from flightpil.base.errors import TargetError
from flightpil.build.c_library import INEXACT
from flightpil.build.compile import build_runner, compile_cached, compile_objects
from flightpil.build.library_sources import compile_musl, compile_zig, source_of
from flightpil.build.machine import Machine
from flightpil.build.symbols import exported_by, needed_by, symbols_of
from flightpil.build.toolchain import bundled_toolchain, host_toolchain, load_target
from flightpil.build.watched import c_type_of
from flightpil.engines.targets import open_engines
from flightpil.records.navigator import built_in_navigators, load_navigator
from support.c_alone import loaded, outputs_of
from support.flights import EMULATORS, assert_identical, needs, quick_scenario, record, thorough
from support.toy import copy_toy

TARGETS = [*EMULATORS, "cortex-m4-emu"]
EXACT = dict.fromkeys(["ceil", "fabs", "floor", "logb", "nearbyint", "rint", "round", "sqrt"], 1)
EXACT |= {"trunc": 1, "copysign": 2, "fdim": 2, "fmod": 2, "nextafter": 2, "remainder": 2}


def on_target(name, navigator, inputs):
    if "gcc" in name:
        needs("aarch64-linux-gnu-gcc")
    with open_engines([name]) as (engine,):
        return outputs_of(navigator, inputs, engine)


def differs(ours, theirs):
    """Any NaN is as good as another."""
    unsigned = f"u{ours.itemsize}"
    return (ours.view(unsigned) != theirs.view(unsigned)) & ~(np.isnan(ours) & np.isnan(theirs))


def awkward_pairs(count):
    """Special values, any bits, and pairs with a subnormal or exact sum, product or quotient."""
    random = np.random.default_rng(0)
    special = [0.0, 5e-324, 1.5e-323, 2.2250738585072014e-308, 0.5, 1.0, 2.0, 3.0, 1e308, np.inf]
    special = [*special, *np.negative(special), np.nan]
    scales = [
        (-1050, -1050),
        (-1022, 20),
        (-1022, -20),
        (-530, -530),
        (-530, 530),
        (0, 0),
        (0, -53),
    ]
    parts = [list(itertools.product(special, repeat=2))]
    parts.append(random.integers(0, 2**64, (count, 2), np.uint64).view(np.float64))
    for scale in scales:
        powers = scale + random.integers(-25, 25, (count, 2))
        parts.append(np.ldexp(random.uniform(-2, 2, (count, 2)), powers))
        parts.append(np.ldexp(random.integers(1, 64, (count, 2)), powers))
    return np.concatenate(parts)


@pytest.mark.parametrize("count", [200, thorough(10_000)])
def test_the_helpers_for_doubles_round_as_a_processor_does(tmp_path, count):
    step = """const double x = input->x, y = input->y;
    *output = (n_output){{x + y, x - y, x * y, x / y, sqrt(x), (float)x, x < y, x == y, x >= y}};"""
    navigator = loaded(tmp_path, given="double x, y;", output="double y[9];", step=step)
    x, y = awkward_pairs(count).T
    inputs = navigator.new("input", len(x))
    inputs["x"], inputs["y"] = x, y
    with np.errstate(all="ignore"):
        wanted = [x + y, x - y, x * y, x / y, np.sqrt(x), x.astype("f4"), x < y, x == y, x >= y]
        wrong = differs(on_target("cortex-m4-emu", navigator, inputs)["y"], np.transpose(wanted))
    assert wrong.sum(axis=0).tolist() == [0] * 9


@pytest.mark.thorough
@pytest.mark.parametrize("name", built_in_navigators())
def test_our_navigators_give_the_same_bits_with_no_doubles_in_hardware(name):
    case, _, tape = record(quick_scenario(name))
    assert_identical("cortex-m4-emu", case.navigator, tape)
    build = build_runner(case.navigator, load_target("cortex-m4-emu").toolchain_for(32))
    outside = {each for each in needed_by(build.objects) if not each.startswith("__aeabi_")}
    assert outside <= {"sqrt", "memcpy", "memset", "memmove"}


@pytest.mark.thorough
def test_the_emulated_m4_has_no_instruction_for_doubles(tmp_path):
    step = '__asm__(".fpu fpv5-d16\\n vadd.f64 d0, d0, d0");'
    navigator = loaded(tmp_path, step=step)
    with pytest.raises(TargetError, match="stopped in step 0"):
        on_target("cortex-m4-emu", navigator, navigator.new("input", 1))


@pytest.mark.parametrize("target", ["rpi4-emu", thorough("cortex-m4-emu")])
def test_a_navigator_with_a_twin_gets_no_library(tmp_path, target):
    copy_toy(tmp_path / "toy", "double sin(double); state->x[0] = sin(input->time_s);")
    (toolchain,) = load_target(target).toolchains.values()
    with pytest.raises(TargetError, match="Nothing defines sin"):
        build_runner(load_navigator(tmp_path / "toy/navigator.toml"), toolchain)


@pytest.fixture(scope="module")
def every_function(tmp_path_factory):
    """A navigator with an output for each function, and inputs for it."""
    functions = INEXACT | {name + end: count for name, count in EXACT.items() for end in ("", "f")}
    calls = {name: f"{name}({'x, y'[: 3 * count - 2]})" for name, count in functions.items()}
    calls |= {"fma": "fma(x, y, -x)", "fmaf": "fmaf(x, y, -x)", "ldexp": "ldexp(x, -1040)"}
    calls |= {"modff": "modff(x, &(float){0})", "frexp": "frexp(x, &(int){0})"}
    kinds = {name: c_type_of(name) if name in INEXACT else "double" for name in calls}
    navigator = loaded(
        tmp_path_factory.mktemp("functions"),
        given="double x, y;",
        output=" ".join(f"{kinds[name]} of_{name};" for name in calls),
        step="const double x = input->x, y = input->y;\n"
        + "\n".join(f"output->of_{name} = {call};" for name, call in calls.items()),
        manifest='flags = "-D_GNU_SOURCE -O2"',
    )
    random = np.random.default_rng(1)
    usual = random.uniform(-1, 1, (1000, 2)) * 10.0 ** random.integers(0, 2, (1000, 1))
    pairs = np.concatenate([usual, awkward_pairs(50)])
    inputs = navigator.new("input", len(pairs))
    inputs["x"], inputs["y"] = np.where(np.isnan(pairs), np.nan, pairs).T
    return navigator, inputs, outputs_of(navigator, inputs)


@pytest.mark.thorough
@pytest.mark.parametrize("target", TARGETS)
def test_every_function_gives_the_hosts_bits(every_function, target):
    navigator, inputs, wanted = every_function
    got = on_target(target, navigator, inputs)
    names = [name for name in wanted.dtype.names if name.startswith("of_")]
    assert [name for name in names if differs(wanted[name], got[name]).any()] == []


@pytest.mark.thorough
def test_the_library_is_accurate(every_function):
    _, inputs, outputs = every_function
    exact = {"exp10": lambda x: 10**x, "exp2": lambda x: 2**x, "log2": lambda x: mpmath.log(x, 2)}
    exact |= {"tgamma": mpmath.gamma, "pow": mpmath.power, "fmax": max, "fmin": min}
    exact |= {"lgamma": lambda x: mpmath.log(abs(mpmath.gamma(x)))}
    worst = {}
    for name, count in INEXACT.items():
        stem = name[:-1] if c_type_of(name) == "float" else name
        function, got = exact.get(stem) or getattr(mpmath, stem), outputs[f"of_{name}"]
        errors = []
        for given, value in zip(inputs[:300], got, strict=False):
            arguments = [mpmath.mpf(float(got.dtype.type(given[each]))) for each in "xy"[:count]]
            with mpmath.workprec(120):
                true = function(*arguments)
                # Below 0, the logarithm of gamma has zeros, at which no library keeps its digits.
                if isinstance(true, mpmath.mpf) and (stem != "lgamma" or given["x"] > 0):
                    errors.append(float(abs(true - float(value)) / float(np.spacing(abs(value)))))
        worst[name] = np.max(errors)
    assert worst.pop("tgamma") < 10  # It measures 7 ulp, and is the least accurate.
    assert {name: ulps for name, ulps in worst.items() if not ulps < 5} == {}


@pytest.mark.parametrize("target", [thorough(each) for each in TARGETS])
def test_strings_sorting_and_long_division(tmp_path, target):
    before = "static int order(const void *a, const void *b) { return *(char *)a - *(char *)b; }"
    step = """char text[16];
    strcpy(text, input->x ? "" : "52");
    strncat(text, "8173", 3 + input->kind);
    output->y[0] = atoi(text) + strtol(text, NULL, 10);
    qsort(text, strlen(text), 1, order);
    output->y[1] = memcmp(text, "12578", 6 + input->kind) == 0 && strcmp(text, "2") < 0;
    output->y[2] = strchr(text, '7') - text;
    output->y[3] = (INT64_C(1) << 60) / (output->y[0] + 1);"""
    navigator = loaded(tmp_path, output="int64_t y[4];", before=before, step=step)
    got = on_target(target, navigator, navigator.new("input", 1))["y"][0]
    assert got.tolist() == [105634, 1, 3, 2**60 // 105635]


@pytest.mark.parametrize("target", ["host", "cortex-m4-emu"])
def test_no_compiler_puts_its_own_answer_in_place_of_a_call(tmp_path, target):
    step = "const float x = input->x; output->y = powf(x, 0.5f) + expf(0.3f) + sinf(x) * cosf(x);"
    navigator = loaded(tmp_path, step=f"{step} output->y += sqrtf(x) + fabsf(x);")
    toolchain = load_target(target).toolchains.get(32) or host_toolchain()
    assert needed_by(compile_objects(navigator, toolchain)) == {"powf", "expf", "sinf", "cosf"}


def test_the_objects_of_macos_are_read_too(tmp_path):
    source = tmp_path / "a.c"
    source.write_text(
        'float sinf(float); static int calls; int seed = 3; const char *const names[] = {"a"};'
        "float f(float x) { return sinf(x) + calls++; }"
    )
    for target in ("aarch64-macos", "aarch64-linux-musl"):
        toolchain = bundled_toolchain(["-target", target, "-fno-stack-protector"])
        built = compile_cached("a.o", toolchain, [source], [], ["-c"])
        assert needed_by([built]) == {"sinf"}
        assert exported_by([built]) == {"seed", "names", "f"}
        assert {each.name for each in symbols_of(built) if each.is_writable} == {"calls", "seed"}


@pytest.mark.thorough
@pytest.mark.parametrize("architecture", ["aarch64", "x86_64"])
def test_the_maths_compiles_for_macos(architecture):
    machine = Machine(architecture, f"{architecture}-macos", "baseline")
    sources = {
        name: source_of(name, machine) for name in ("sinf", "atanf", "remainder", "lgamma_r")
    }
    objects = [compile_musl(sources[name], machine) for name in ("remainder", "lgamma_r")]
    objects.append(compile_zig(["sinf", "atanf"], machine, {}))
    assert exported_by(objects) >= {"sinf", "atanf", "remainder", "__lgamma_r"}
