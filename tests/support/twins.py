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
from support.fences import fenced
from support.sources import C_CORE, c_functions

# With these flags, an index past the end of a record's own array is a crash.
FIELD_BOUNDS = "-fsanitize=bounds", "-fsanitize-undefined-trap-on-error"


def one_nan(array):
    """A NaN's sign and payload differ between processors, and never leave the flight code."""
    return np.where(np.isnan(array), np.nan, array) if array.dtype.kind == "f" else array


def _bits(value):
    if isinstance(value, float):
        return "NaN" if value != value else struct.pack("<d", value).hex()
    return value


def _wrapped(arguments, wrap):
    return [wrap(each) if isinstance(each, np.ndarray) else each for each in arguments]


class Twins:
    def __init__(self, stem, *flags):
        self._header = C_CORE / f"{stem}.h"
        self._module = importlib.import_module("flightsw." + stem.replace("/", "."))
        self._files = [self._header, *with_companions([self._header], [C_CORE])[1:]]
        self._flags, self._is_kernel = ("-O2", *flags), stem.startswith(("num/", "filters/"))
        if stem.startswith("navigators/"):
            # All of a navigator's files share one quick build.
            self._files = include_closure(load_navigator(stem.split("/")[1]).sources, [C_CORE])
            self._flags = ("-O0", *flags)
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
            ("-DFSW_INLINE=", "-Dstatic=", *self._flags, "-x", "c")
        )
        # One unit, since each inline function has a symbol in this build.
        whole = "".join(f'#include "{each}"\n' for each in self._files)
        source = Path(__file__).with_name("whole.c")
        path = compile_cached("twins.so", toolchain, [source], [C_CORE], ["-shared", "-lm"], whole)
        return ffi, ffi.dlopen(str(path))

    def new(self, struct_name):
        record = np.zeros((), self._declarations.dtype(struct_name))
        if self._is_kernel and struct_name.endswith("_work"):
            # A kernel may assume nothing of its scratch, and these bytes are NaN.
            np.frombuffer(bytes_of(record), np.uint8)[:] = 0xFF
        return record

    def __getattr__(self, name):
        if name not in self.__dict__.get("_functions", ()):
            raise AttributeError(name)
        return functools.partial(self._call, name)

    def in_c(self, name, arguments):
        ffi, library = self._library
        function = getattr(library, self._functions[name][0])
        with fenced(arguments) as placed:
            return function(*_wrapped(placed, lambda array: ffi.from_buffer(bytes_of(array))))

    def in_python(self, name, arguments):
        return getattr(self._module, name)(*_wrapped(arguments, view_of))

    def _call(self, name, *arguments):
        _, _, parameters = self._functions[name]
        arguments = [each.item() if isinstance(each, np.generic) else each for each in arguments]
        copies = _wrapped(arguments, np.ndarray.copy)
        in_c, in_python = self.in_c(name, copies), self.in_python(name, arguments)
        assert _bits(in_c) == _bits(in_python), f"{name} returned different values"
        for parameter, ours, theirs in zip(parameters, arguments, copies, strict=True):
            if isinstance(ours, np.ndarray) and not parameter.endswith("work"):
                assert one_nan(ours).tobytes() == one_nan(theirs).tobytes(), f"{name}: {parameter}"
        return in_python
