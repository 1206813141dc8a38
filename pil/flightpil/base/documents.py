"""Versioned TOML and JSON files, checked against a model, with errors that name line and key."""

import json
import re
import tomllib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar

import pydantic

from flightpil.base.errors import BadInput, suggest
from flightpil.base.files import read_text

MAX_DOCUMENT_BYTES = 16 << 20


class Model(pydantic.BaseModel):
    """A table in a user's file. Unknown keys, infinities and NaN are errors."""

    model_config = pydantic.ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    @pydantic.field_validator("*", mode="wrap")
    @classmethod
    def _refuse_booleans_as_numbers(cls, stated: Any, convert: Callable[[Any], Any]) -> Any:
        value = convert(stated)
        if isinstance(stated, bool) and type(value) in (int, float):
            raise ValueError("it needs a number")
        return value


ModelT = TypeVar("ModelT", bound=Model)


def check_version(stated: object, newest: int, source: object) -> None:
    if type(stated) is not int or stated < 1:
        raise BadInput(f"{source}: format_version must be a whole number, such as {newest}.")
    if stated > newest:
        raise BadInput(
            f"{source}: format_version {stated} is from a later release; this one reads up to "
            f"{newest}. Upgrade flightsw."
        )


def read_document(path: Path, newest_version: int, *, is_json: bool = False) -> dict[str, Any]:
    """The file's tables, less its format_version."""
    return read_versioned(path, newest_version, is_json=is_json)[1]


def read_versioned(
    path: Path, newest_version: int, *, is_json: bool = False
) -> tuple[int, dict[str, Any]]:
    """The file's format_version, and its other tables. A file without one is version 1."""
    text = read_text(path, MAX_DOCUMENT_BYTES)
    try:
        document = json.loads(text) if is_json else tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise BadInput(f"{path}: not valid {'JSON' if is_json else 'TOML'}: {error}.") from error
    if not isinstance(document, dict):
        raise BadInput(f"{path}: expected a table of keys at the top.")
    version = document.pop("format_version", 1)
    check_version(version, newest_version, path)
    return version, document


def place_of(path: Path, key: str, table: str | None = None) -> str:
    """The file, and the first line that sets the key if there is one: after `table`, if given."""
    name = re.escape(key)
    pattern = re.compile(rf"""\s*(\[+\s*{name}\s*[\].]|["']?{name}["']?\s*[=:])""")
    has_begun = table is None
    for number, line in enumerate(read_text(path).splitlines(), start=1):
        has_begun = has_begun or line.replace(" ", "").startswith(f"[{table}]")
        if has_begun and pattern.match(line):
            return f"{path}, line {number}"
    return str(path)


def _is_member_of_union(part: str | int) -> bool:
    """Pydantic names the type that it tried as if it were a key."""
    return str(part).startswith(("constrained-", "tuple["))


def validate(
    model: type[ModelT], values: Mapping[str, Any], locate: Callable[[str], str]
) -> ModelT:
    """`locate` says where a key's value came from."""
    try:
        return model.model_validate(values)
    except pydantic.ValidationError as error:
        # A misspelt key also shows as a missing one; the misspelling is the cause.
        problem = min(error.errors(), key=lambda each: each["type"] != "extra_forbidden")
        path = [str(part) for part in problem["loc"] if not _is_member_of_union(part)]
        where, key = locate(path[0] if path else ""), ".".join(path)
        reason = problem["msg"].removeprefix("Value error, ").rstrip(".")
        if problem["type"] == "extra_forbidden":
            hint = suggest(key, model.model_fields) if len(path) == 1 and model.model_fields else ""
            message = f"unknown key {key!r}. {hint}".strip()
        elif problem["type"] == "missing" and len(path) == 1:
            message = f"{key} is missing."
        elif problem["type"] == "missing" and path[-1].isdigit():
            message = f"{path[0]} has too few values."
        elif path:
            message = f"{key} = {problem['input']!r:.80}: {reason}."
        else:
            message = f"{reason}."
        raise BadInput(f"{where}: {message}") from error


def read_model(
    model: type[ModelT], path: Path, newest_version: int, *, is_json: bool = False
) -> ModelT:
    document = read_document(path, newest_version, is_json=is_json)
    return validate(model, document, lambda key: place_of(path, key))
