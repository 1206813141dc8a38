"""The manual's examples, so that tests can run them."""

import re

from support.sources import ROOT


def code_blocks(page):
    """The language and text of each."""
    return re.findall(r"^```(\w+)\n(.*?)^```", (ROOT / "docs" / page).read_text(), re.M | re.S)
