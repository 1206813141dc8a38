"""Calls a flight function in both languages, and insists on the same bits.

    udu = Twins("filters/udu")
    status = udu.bierman_update(n, x, ud, h, residual, variance, udu.new("fsw_udu_work"))

Arrays are updated in place, as the function would. Scratch is not compared: that is any
parameter whose name ends in `work`.
"""

import functools
import importlib
import struct
from pathlib import Path

import cffi
import numpy as np

from flightground.review.twins import twin_name
from flightpil.build.compile import compile_cached
from flightpil.build.toolchain import host_toolchain
from flightpil.records.layout import Declarations, include_closure
from flightpil.records.navigator import load_navigator, with_companions
from flightpil.records.views import bytes_of, view_of
from support.sources import C_CORE, c_functions


def one_nan(array):
    """A NaN's sign and payload differ between processors, and never leave the flight code."""
    return np.where(np.isnan(array), np.nan, array) if array.dtype.kind == "f" else array


def _bits(value):
    if isinstance(value, float):
        return "NaN" if value != value else struct.pack("<d", value).hex()
    return value


class Twins:
    def __init__(self, stem):
        self._header = C_CORE / f"{stem}.h"
        self._module = importlib.import_module("flightsw." + stem.replace("/", "."))
        self._files = [self._header, *with_companions([self._header], [C_CORE])[1:]]
        self._level = "-O2"
        if stem.startswith("navigators/"):
            # All of a navigator's files share one quick build.
            self._files = include_closure(load_navigator(stem.split("/")[1]).sources, [C_CORE])
            self._level = "-O0"
        text = "\n".join(
            each.read_text() for each in self._files if each.with_suffix(".h") == self._header
        )
        self._functions = {
            twin_name(name, self._header): (name, *signature)
            for name, signature in c_functions(text).items()
        }

    @functools.cached_property
    def _declarations(self):
        return Declarations(include_closure([self._header], [C_CORE]))

    @functools.cached_property
    def _library(self):
        def plain(declaration):
            if "*" in declaration or "[" in declaration:
                return "void *"
            return "int" if declaration.startswith("fsw_") else declaration

        ffi = cffi.FFI()
        for name, returns, parameters in self._functions.values():
            ffi.cdef(f"{plain(returns)} {name}({', '.join(map(plain, parameters)) or 'void'});")
        toolchain = host_toolchain().with_flags(
            ("-DFSW_INLINE=", "-Dstatic=", self._level, "-x", "c")
        )
        # One unit, since each inline function has a symbol in this build.
        whole = "".join(f'#include "{each}"\n' for each in self._files)
        source = Path(__file__).with_name("whole.c")
        path = compile_cached("twins.so", toolchain, [source], [C_CORE], ["-shared", "-lm"], whole)
        return ffi, ffi.dlopen(str(path))

    def new(self, struct_name):
        return np.zeros((), self._declarations.dtype(struct_name))

    def __getattr__(self, name):
        if name not in self.__dict__.get("_functions", ()):
            raise AttributeError(name)
        return functools.partial(self._call, name)

    def _call(self, name, *arguments):
        c_name, _, parameters = self._functions[name]
        ffi, library = self._library
        arguments = [each.item() if isinstance(each, np.generic) else each for each in arguments]
        copies = [each.copy() if isinstance(each, np.ndarray) else each for each in arguments]

        def convert(values, wrap):
            return [wrap(each) if isinstance(each, np.ndarray) else each for each in values]

        in_c = getattr(library, c_name)(*convert(copies, lambda a: ffi.from_buffer(bytes_of(a))))
        in_python = getattr(self._module, name)(*convert(arguments, view_of))
        assert _bits(in_c) == _bits(in_python), f"{name} returned different values"
        for parameter, ours, theirs in zip(parameters, arguments, copies, strict=True):
            if isinstance(ours, np.ndarray) and not parameter.endswith("work"):
                assert one_nan(ours).tobytes() == one_nan(theirs).tobytes(), f"{name}: {parameter}"
        return in_python
