"""Calls one of two twins alone, for scratch that must last from one call to the next.

C packs the rows of a scratch matrix and Python does not, so the two cannot share such a record.
Make the whole run of calls on each side, and compare what comes out at the end.
"""

import functools


class InPython:
    def __init__(self, twins):
        self._twins = twins

    def __getattr__(self, name):
        return functools.partial(self._call, name)

    def _call(self, name, *arguments):
        return self._twins.in_python(name, arguments)


class InC(InPython):
    def _call(self, name, *arguments):
        return self._twins.in_c(name, arguments)
