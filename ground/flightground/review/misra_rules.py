"""The rules of MISRA C:2012, with its amendments 1 and 2, by number, and which cppcheck checks."""

import re
import shutil
from pathlib import Path

_RULES_IN_SECTION = (4, 7, 2, 2, 9, 2, 4, 14, 5, 8, 9, 5, 6, 4, 7, 7, 8, 8, 2, 14, 21, 10)
RULES = [
    f"{section}.{number}"
    for section, count in enumerate(_RULES_IN_SECTION, 1)
    for number in range(1, count + 1)
]
MANDATORY = (
    "9.1", "12.5", "13.6", "17.3", "17.4", "17.6", "19.1", "21.13", "21.17", "21.18", "21.19",
    "21.20", "22.2", "22.4", "22.5", "22.6",
)  # fmt: skip
_ADVISORY = (
    "1.2", "2.3", "2.4", "2.5", "2.6", "2.7", "4.2", "5.9", "8.7", "8.9", "8.11", "8.13", "10.5",
    "11.4", "11.5", "12.1", "12.3", "12.4", "13.3", "13.4", "15.1", "15.4", "15.5", "17.5", "17.8",
    "18.4", "18.5", "19.2", "20.1", "20.5", "20.10", "21.12",
)  # fmt: skip
# cppcheck itself checks these, and not its add-on, so they come under names of its own.
RULE_OF_CHECK = {
    "unusedLabel": "2.6",
    "shadowVariable": "5.3",
    **dict.fromkeys(("uninitvar", "uninitdata", "uninitStructMember", "legacyUninitvar"), "9.1"),
    "sizeofwithsilentarraypointer": "12.5",
    "unknownEvaluationOrder": "13.2",
    "missingReturn": "17.4",
    "argumentSize": "17.5",
    "pointerOutOfBounds": "18.1",
    "comparePointers": "18.3",
    **dict.fromkeys(("danglingLifetime", "returnDanglingLifetime"), "18.6"),
    **dict.fromkeys(("overlappingWriteUnion", "overlappingWriteFunction"), "19.1"),
    "invalidFunctionArg": "21.13",
    "bufferAccessOutOfBounds": "21.18",
    "autovarInvalidDeallocation": "22.2",
    "writeReadOnlyFile": "22.4",
    "useClosedFile": "22.6",
}
_ADD_ON_PLACES = (
    "lib/*/cppcheck/addons", "share/[Cc]ppcheck/addons", "lib*/cppcheck/addons", "bin/addons",
)  # fmt: skip


def category(rule: str) -> str:
    return "mandatory" if rule in MANDATORY else "advisory" if rule in _ADVISORY else "required"


def checked_rules() -> set[str] | None:
    """Read from the add-on that is installed, since each version has more. None if it is not
    where any known package puts it."""
    prefix = Path(shutil.which("cppcheck") or "").resolve().parent.parent
    for place in _ADD_ON_PLACES:
        for path in prefix.glob(f"{place}/misra.py"):
            found = re.findall(r"def misra_(\d+)_(\d+)\(", path.read_text(errors="replace"))
            return {*map(".".join, found), *RULE_OF_CHECK.values()} & set(RULES)
    return None
