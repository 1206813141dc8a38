"""A navigator as the harness sees it: a manifest, the records that it names, and any twin."""

import functools
import importlib
import importlib.util
import re
import sys
from dataclasses import dataclass, field
from pathlib import Path
from types import ModuleType
from typing import Any, Literal

import numpy as np
import pydantic
from numpy.typing import NDArray

from flightpil.base.documents import Model, place_of, read_model
from flightpil.base.errors import BadInput, blame, suggest
from flightpil.base.files import C_CORE
from flightpil.derive.freshness import refuse_stale
from flightpil.generate.names import is_generated
from flightpil.generate.own import Generated, generated_from
from flightpil.generate.reference import prepare_flightsw
from flightpil.generate.sizing import Sizing
from flightpil.records.compiled_layout import CompiledDeclarations
from flightpil.records.layout import Declarations, include_closure
from flightpil.records.meaning import EstimateTable, HealthTable, ReferenceTable, ResidualsTable
from flightpil.records.own_flags import Flag, read_flags

MANIFEST_VERSION = 1
Records = NDArray[np.void]
"""A structured array of one kind of record; with shape (), a single record."""


class Measurement(Model):
    """Where an input holds a measurement, for fault injection. A dot names an inner field."""

    kind: str
    values: list[str] = pydantic.Field(min_length=1)
    time: str = "time_s"
    count: str | None = None
    """How many of the values are in use. With none, an outlier or a NaN has nowhere to strike."""
    outlier: pydantic.PositiveFloat
    """The least error of an outlier, in the values' own unit."""


class Manifest(Model):
    name: str = pydantic.Field(pattern=r"^[A-Za-z][\w-]*$")
    revision: int = pydantic.Field(ge=1)
    new_fields_are_zero: bool = False
    """Whether the fields that its records have gained stay zero on a tape from before them."""
    prefix: str = pydantic.Field("", pattern=r"^[A-Za-z_][A-Za-z0-9_]*$")
    python: str = ""
    """The file from which the C is generated. Without it, the next two are needed."""
    header: str = ""
    sources: list[str] = []
    twin: str = ""
    include_folders: list[str] = []
    flags: str | list[str] = []
    host_maths: Literal["bundled", "system"] = "bundled"
    """These two are for C that has no twin."""
    sigmas: dict[str, str | pydantic.PositiveFloat] = {}
    measurement: Measurement | None = None
    estimate: EstimateTable | None = None
    residuals: list[ResidualsTable] = []
    health: HealthTable = HealthTable()
    reference: ReferenceTable = ReferenceTable()

    @pydantic.field_validator("residuals", mode="before")
    @classmethod
    def _one_sensor_needs_no_list(cls, stated: object) -> object:
        return [stated] if isinstance(stated, dict) else stated


@dataclass(frozen=True, eq=False)
class Navigator:
    path: Path
    manifest: Manifest
    header: Path
    sources: list[Path]
    include_folders: list[Path]
    declarations: Declarations
    generated: Generated | None = None
    """For a user's navigator that is written in Python alone."""
    sizing: Sizing = field(default_factory=Sizing)
    played_as: "Navigator | None" = None
    """A resized build that a target is to play in its place, with its records cropped."""
    flags: tuple[Flag, ...] = ()
    """A project's own, for C that has no twin."""
    tables: tuple[str, ...] = ()
    """For a resized build, the fields of the default config that are constant tables."""

    @property
    def has_twin(self) -> bool:
        """If not, host C is the reference."""
        return bool(self.manifest.python or self.manifest.twin)

    @property
    def name(self) -> str:
        return self.manifest.name

    @property
    def is_built_in(self) -> bool:
        return (
            self.path in built_in_navigators().values() and self.header.parent == self.path.parent
        )

    @property
    def core(self) -> Path:
        """Where its kernels and models are."""
        return self.include_folders[-1].resolve()

    @property
    def reference(self) -> str:
        """What `load_navigator` takes: a built-in one's name, or else the manifest's path."""
        return self.name if self.is_built_in else str(self.path)

    @property
    def kinds(self) -> dict[str, int]:
        """Of input, by name."""
        return {label: value for value, label in self.labels("kind").items()}

    def dtype(self, record: str) -> np.dtype[Any]:
        """The layout of the config, input, output, state or work."""
        declared = self.declarations.dtype(f"{self.manifest.prefix}_{record}")
        if record != "config" or not self.sizing.tables_in_flash:
            return declared
        # A tape holds the tables too, after the config.
        tables = self.dtype("tables")
        gap = -declared.itemsize % 8
        fields = [(name, part[name]) for part in (declared, tables) for name in part.names or ()]
        if gap:
            fields.insert(
                len(declared.names or ()), ("padding_before_tables", np.dtype(("u1", gap)))
            )
        return np.dtype(fields)

    def entry_point(self, name: str) -> str:
        """The symbol of `init` or `step`."""
        return f"{self.manifest.prefix}_{name}{'_with_tables' * self.sizing.tables_in_flash}"

    def new(self, record: str, count: int | None = None) -> Records:
        """One zeroed record, or an array of them."""
        return np.zeros(() if count is None else count, self.dtype(record))

    def labels(self, enum: str) -> dict[int, str]:
        """Names for the values of `<prefix>_<enum>`, such as the kinds of input."""
        name = f"{self.manifest.prefix}_{enum}"
        members = self.declarations.enums.get(name, {})
        return {
            value: key.lower().removeprefix(f"{name.lower()}_") for key, value in members.items()
        }

    def status_name(self, status: int) -> str:
        members = self.declarations.enums.get("fsw_status", {})
        names = {value: name.removeprefix("FSW_") for name, value in members.items()}
        if not self.has_twin:
            status = int(np.uint32(status).astype(np.int32))
            names |= {value: name.upper() for value, name in self.labels("status").items()}
        return names.get(status, f"status {status}")

    @functools.cached_property
    def twin(self) -> ModuleType:
        """The Python reference."""
        if not self.has_twin:
            raise BadInput(f"{self.name} is C alone, and has no Python twin to run or to read.")
        module = self.generated.reference if self.generated else self._import_twin()
        prepare_flightsw()
        return module

    def _import_twin(self) -> ModuleType:
        """An importable module, or a file beside the manifest."""
        try:
            if self.manifest.twin.endswith(".py"):
                module = import_file(self.path.parent / self.manifest.twin)
            else:
                module = importlib.import_module(self.manifest.twin)
        except (ImportError, OSError, SyntaxError) as error:
            raise BadInput(f"{place_of(self.path, 'twin')}: cannot load it: {error}.") from error
        except Exception as error:
            raise blame(self.path.parent / self.manifest.twin, error) from error
        for function in ("init", "step"):
            if not callable(getattr(module, function, None)):
                raise BadInput(f"{module.__file__}: the twin has no function {function!r}.")
        return module


def import_file(path: Path) -> ModuleType:
    spec = importlib.util.spec_from_file_location(f"flightsw_twin_{path.stem}", path)
    if spec is None or spec.loader is None:
        raise ImportError(f"{path} is not a Python file")
    module = importlib.util.module_from_spec(spec)
    sys.modules[spec.name] = module
    # Not through the loader, whose bytecode misses an edit of the same length in the same second.
    exec(compile(path.read_bytes(), module.__file__ or path, "exec"), module.__dict__)
    return module


def built_in_navigators() -> dict[str, Path]:
    manifests = sorted(C_CORE.glob("navigators/*/navigator.toml"))
    return {path.parent.name: path for path in manifests}


@functools.cache
def _load_built_in(path: Path) -> Navigator:
    return _read_manifest(path)


def load_navigator(name: str | Path) -> Navigator:
    """A built-in navigator by its name, or any other by the path of its manifest."""
    built_in = built_in_navigators()
    if str(name) in built_in:
        return _load_built_in(built_in[str(name)])
    if Path(name).suffix != ".toml":
        raise BadInput(f"unknown navigator {str(name)!r}. {suggest(str(name), built_in)}")
    return _read_manifest(Path(name).resolve())


def _completed(manifest: Manifest, path: Path) -> Manifest:
    by_hand = {"header": manifest.header, "sources": manifest.sources, "twin": manifest.twin}
    if manifest.python or manifest.twin:
        for key in sorted(manifest.model_fields_set & {"flags", "host_maths"}):
            raise BadInput(f"{place_of(path, key)}: {key} is only for C that has no Python twin.")
    if not manifest.python:
        for key, value in {"prefix": manifest.prefix, **by_hand}.items():
            if not value and key != "twin":
                raise BadInput(f"{path}: {key} is missing. Or give `python`, to generate the C.")
        return manifest
    for key in filter(by_hand.get, by_hand):
        raise BadInput(f"{place_of(path, key)}: the C is generated from `python`, so remove {key}.")
    prefix = manifest.prefix or re.sub(r"\W", "_", manifest.name.lower(), flags=re.ASCII)
    if prefix == "fsw" or prefix.startswith(("fsw_", "_")):
        raise BadInput(f"{path}: flightsw's own names start with {prefix}. Give another `prefix`.")
    stated = {"prefix": prefix, "header": "navigator.h", "sources": ["navigator.c"]}
    return manifest.model_copy(update=stated)


def with_companions(sources: list[Path], folders: list[Path]) -> list[Path]:
    """A generated header brings the source beside it, so that a manifest need list no model."""
    found = {source.resolve(): source for source in sources}
    while True:
        headers = include_closure(filter(Path.is_file, found), folders)
        beside = [each.with_suffix(".c") for each in headers if each.with_suffix(".c") not in found]
        more = list(filter(is_generated, beside))
        if not more:
            return list(found.values())
        found |= {each: each for each in more}


def _read_manifest(path: Path) -> Navigator:
    manifest = _completed(read_model(Manifest, path, MANIFEST_VERSION), path)
    home, generated = path.parent, None
    if manifest.python:
        generated = generated_from((path.parent / manifest.python).resolve(), manifest.prefix)
        refuse_stale(generated.modules)
        home = generated.folder()
    try:
        flags = read_flags(manifest.flags, home)
    except ValueError as error:
        raise BadInput(f"{place_of(path, 'flags')}: {error}.") from error
    named = [*(flag[1] for flag in flags if flag[0] == "-I"), *manifest.include_folders]
    folders = [home, *(path.parent / name for name in named), C_CORE]
    header = home / manifest.header
    sources = with_companions([home / name for name in manifest.sources], folders)
    if manifest.python or manifest.twin:
        declarations = Declarations(include_closure([header], folders))
    else:
        for source in (each for each in sources if not each.is_file()):
            raise BadInput(f"{place_of(path, 'sources')}: there is no file {source}.")
        declarations = CompiledDeclarations(header, manifest.prefix, folders, flags)
    navigator = Navigator(
        path, manifest, header, sources, folders, declarations, generated, flags=flags
    )
    for record in ("config", "input", "output", "state", "work"):
        navigator.dtype(record)
    if "kind" not in (navigator.dtype("input").names or ()):
        raise BadInput(f"{header}: {manifest.prefix}_input needs an integer field `kind`.")
    _check_sigmas(navigator)
    if manifest.measurement is not None:
        _check_measurement(navigator, manifest.measurement)
    return navigator


def _check_measurement(navigator: Navigator, measurement: Measurement) -> None:
    where, kinds = place_of(navigator.path, "measurement"), navigator.labels("kind").values()
    if measurement.kind not in kinds:
        hint = suggest(measurement.kind, list(kinds))
        raise BadInput(f"{where}: there is no kind {measurement.kind!r}. {hint}")
    for path in (*measurement.values, measurement.time):
        dtype = navigator.dtype("input")
        for name in path.split("."):
            if name not in (dtype.names or ()):
                hint = suggest(name, dtype.names or ())
                raise BadInput(f"{where}: the input has no {path!r}. {hint}")
            dtype = dtype[name].base
        if dtype.kind != "f":
            raise BadInput(f"{where}: {path} is not a double or a float.")


def _check_sigmas(navigator: Navigator) -> None:
    output = navigator.dtype("output")
    fields = output.names or ()
    for key, sigma in navigator.manifest.sigmas.items():
        where = place_of(navigator.path, key)
        for name in (key, sigma):
            if isinstance(name, str) and name not in fields:
                raise BadInput(f"{where}: the output has no {name!r}. {suggest(name, fields)}")
        shape = output[key].shape
        if isinstance(sigma, str) and output[sigma].shape not in (shape, shape * 2, ()):
            raise BadInput(f"{where}: {sigma} does not have the shape of {key}'s sigmas.")
