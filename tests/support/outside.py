"""Other people's data files, which are kept beside the project and never in it."""

import pytest

from support.sources import ROOT

DATA = ROOT.parent / "shared/data"


def outside(name):
    if not (DATA / name).exists():
        pytest.skip("the outside data are not beside the project")
    return DATA / name
