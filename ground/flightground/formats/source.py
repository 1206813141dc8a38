"""A data file as a case names it: its path, and what the file does not say of itself."""

import re
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from pydantic import BeforeValidator

from flightground.formats.dates import DateOrder
from flightpil.base.documents import Model
from flightpil.base.errors import BadInput

if TYPE_CHECKING:
    from flightground.formats.frames import Reference

_HEAD_CHARACTERS = 1 << 16
_FLAGS = re.MULTILINE | re.IGNORECASE
_DECLARING_BYTES = 1024
_DECLARATION = re.compile(r"flightsw declares (\w+) = (\w+)")
_SIGNS = {
    "Horizons": (
        r'^\s*"?\$\$SOE|^Ephemeris / .* Horizons|^API SOURCE: .*Horizons'
        r'|"source"\s*:\s*"NASA\\?/JPL Horizons|"(result|spk)"\s*:\s*"(REFG|.*\$\$SOE)'
    ),
    "SP3": r"^\s*#[a-d][PV][ \d]{4} .*\n\s*##",
    "TLE": r"^\s*1 [ \w]{5}[A-Z ] .{40,}\n\s*2 ",
}
# A case may declare the columns of one of these, and so read it as a plain table.
_TABLE_SIGNS = {
    "OMM as JSON": r'"MEAN_MOTION"\s*:',
    "OMM as CSV": r"^(?=.*\bEPOCH\b)(?=.*\bMEAN[_ ]MOTION\b)(?=.*\bRA[_ ]OF[_ ]ASC[_ ]NODE\b)",
    "STK": r"^\s*BEGIN\s+Ephemeris\b",
    "GMAT": (
        r"^[^#=\n]*\w\.((UTC|TAI|A1|TT|TDB)(Gregorian|ModJulian)|Earth(MJ2000E[qc]|ICRF|Fixed)\.X)"
        r"\b[^=\n]*$"
    ),
    "ITC": r"^\s*ephemeris_start:|^\s*(UVW|RTN|EME2000|J2000)\s*\n\s*\d{13}\.\d+\s",
}
_CCSDS = re.compile(
    r"^\s*CCSDS_(\w{3})_VERS\s*=|<(?:\w+:)?(oem|opm|omm|tdm|aem|apm|acm|cdm|ocm|rdm)[\s>]", _FLAGS
)


def _number_as_text(stated: object) -> object:
    return str(stated) if type(stated) is int else stated


class Declared(Model):
    """docs/data-files.md explains each key."""

    columns: tuple[str, ...] | None = None
    time_scale: str | None = None
    date_order: DateOrder | None = None
    frame: str | None = None
    center: str | None = None
    object: Annotated[str | None, BeforeValidator(_number_as_text)] = None
    earth_orientation: str | None = None
    astrometric: bool | None = None


@dataclass(frozen=True)
class Source:
    path: Path
    declared: Declared = field(default_factory=Declared)
    reference: "Reference | None" = None
    """Of the case that reads it, if that has an epoch and a frame."""

    def __str__(self) -> str:
        return str(self.path)

    @property
    def own_name(self) -> str:
        """For the object of a file that names none."""
        unpacked = re.sub(r"\.(gz|z|zip|bz2|xz)$", "", self.path.name, flags=re.IGNORECASE)
        return self.declared.object or Path(unpacked).stem

    def need_reference(self, reason: str) -> "Reference":
        if self.reference is None:
            raise BadInput(
                f"{self.path}: {reason}, and the case has no epoch and frame to convert to. "
                "Where the navigator takes them, set epoch and frame in [settings]."
            )
        return self.reference

    def refuse_declared(self, *keys: str) -> None:
        """So that no declaration is passed over in silence."""
        for key in keys:
            if getattr(self.declared, key) is not None:
                raise BadInput(f"{self.path}: {key} is declared, but does not apply to this file.")


def declaration_line(key: str, value: str) -> str:
    """For a comment at the top of a file that flightsw writes."""
    return f"flightsw declares {key} = {value}"


def with_own_declarations(source: Source) -> Source:
    """With what the file's first comments declare, unless the case says otherwise."""
    try:
        if not source.path.is_file():
            return source  # A pipe can be read only once.
        with source.path.open("rb") as file:
            head = (
                file.read(_DECLARING_BYTES).decode(errors="replace")
                if source.path.is_file()
                else ""
            )
    except OSError:
        return source  # Its reader will say why.
    found = dict(_DECLARATION.findall(head))
    own = {"frame": found.get("frame"), "astrometric": found.get("astrometric") == "true" or None}
    unstated = {key: value for key, value in own.items() if getattr(source.declared, key) is None}
    return replace(source, declared=source.declared.model_copy(update=unstated))


def as_source(file: Path | Source) -> Source:
    return file if isinstance(file, Source) else Source(file)


def head_of(text: str) -> str:
    """Without runs of blank lines, a pattern takes a time that is linear in the head's length."""
    head = text[:_HEAD_CHARACTERS].replace("\N{NO-BREAK SPACE}", " ")
    return "\n".join(line for line in head.split("\n") if line.strip())


def format_of(text: str, declared: Declared | None = None) -> str:
    """By its contents: a CCSDS message's kind, such as OEM; a name in the signs; or else CSV."""
    head = head_of(text)
    if found := _CCSDS.search(head):
        return (found[1] or found[2]).upper()
    signs = _SIGNS if declared and declared.columns else _SIGNS | _TABLE_SIGNS
    return next((name for name, sign in signs.items() if re.search(sign, head, _FLAGS)), "CSV")
