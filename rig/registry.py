"""Finds steps, studies and other parts by the names that users write.

A package declares its parts in tables in its `__init__.py`, each as `name: "module:object"`, which
is the form of an entry point. A part's module is imported only when the part is used.
"""

from collections.abc import Iterator, Mapping
from functools import cached_property
from importlib import import_module
from pkgutil import resolve_name
from typing import Any

from rig.errors import InputError, nearest

_PACKAGES = ("rig.engine.steps", "rig.stand", "rig.shaker", "rig.studies")


class Registry(Mapping[str, Any]):
    """The parts of one kind, gathered from the table of that name in every package."""

    def __init__(self, kind: str, table: str) -> None:
        self._kind, self._table = kind, table

    @cached_property
    def targets(self) -> dict[str, str]:
        """Each name's "module:object"."""
        tables = (getattr(import_module(package), self._table, {}) for package in _PACKAGES)
        return {name: target for table in tables for name, target in table.items()}

    def find(self, name: str) -> Any:
        """Return the part, or raise InputError with the names to choose from."""
        if name not in self:
            raise InputError(f"There is no {self._kind} '{name}'. {nearest(name, self)}")
        return self[name]

    def __getitem__(self, name: str) -> Any:
        return resolve_name(self.targets[name])

    def __contains__(self, name: object) -> bool:
        return name in self.targets

    def __iter__(self) -> Iterator[str]:
        return iter(self.targets)

    def __len__(self) -> int:
        return len(self.targets)


steps = Registry("step", "STEPS")
studies = Registry("study", "STUDIES")
