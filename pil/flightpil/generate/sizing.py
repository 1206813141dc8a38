"""What one build of a navigator may choose, without a change to its Python."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Sizing:
    capacities: Mapping[str, int] = field(default_factory=dict)
    """Those that are below their defaults, by their names in Python."""
    tables_in_flash: bool = False
    sealed: bool = False
    """Whether each step tests and renews a seal on the state."""


@dataclass(frozen=True)
class Capacity:
    c_name: str
    default: int
    least: int
