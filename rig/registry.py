"""Finds steps, studies and other parts by the names that users write.

A package declares its parts in tables in its `__init__.py`, each as `name: "module:object"`, which
is the form of an entry point, or as `name: ("module:object", summary)`. A part's module is imported
only when the part is used.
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
    def _entries(self) -> dict[str, tuple[str, str]]:
        tables = (getattr(import_module(package), self._table, {}) for package in _PACKAGES)
        entries = (entry for table in tables for entry in table.items())
        return {name: (one, "") if isinstance(one, str) else one for name, one in entries}

    @property
    def summaries(self) -> dict[str, str]:
        """Each name with its one-line summary. No part is imported for this."""
        return {name: summary for name, (_, summary) in self._entries.items()}

    def find(self, name: str) -> Any:
        """Return the part, or raise InputError with the names to choose from."""
        if name not in self:
            raise InputError(f"There is no {self._kind} '{name}'. {nearest(name, self)}")
        return self[name]

    def __getitem__(self, name: str) -> Any:
        return resolve_name(self._entries[name][0])

    def __contains__(self, name: object) -> bool:
        return name in self._entries

    def __iter__(self) -> Iterator[str]:
        return iter(self._entries)

    def __len__(self) -> int:
        return len(self._entries)


steps = Registry("step", "STEPS")
studies = Registry("study", "STUDIES")
roles = Registry("instrument role", "ROLES")
life_models = Registry("life model", "LIFE_MODELS")
life_laws = Registry("life-stress law", "LIFE_LAWS")
