"""Carries facts from one playbook of a build to the next, as plain data that is never a template."""

from __future__ import annotations

import json
import os
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ansible.plugins.cache import BaseCacheModule
from ansible.vars.clean import clean_facts

Facts = dict[str, Any]

GATHERED = "_ansible_facts_gathered"


def load(path: Path) -> dict[str, Facts]:
    try:
        # An earlier playbook may have put a link there, to a file that only this one can read.
        with open(os.open(path, os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK), encoding="utf-8") as file:
            return {host: dict(facts) for host, facts in json.load(file).items()}
    except (OSError, ValueError, TypeError, AttributeError):
        return {}


def harmless(facts: Facts, protected: set[str]) -> Facts:
    """A fact outranks the inventory, so it could replace a trusted playbook's variables or its connection."""
    kept = {name: value for name, value in clean_facts(facts).items() if name not in protected}
    return {**kept, GATHERED: facts.get(GATHERED, False)}


class CacheModule(BaseCacheModule):  # type: ignore[misc]
    # Ansible 12 would otherwise wrap what is stored in a form that remembers which texts are templates.
    _persistent = False

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        self._path = Path(os.environ["SLUICE_FACTS"], "facts.json")
        self._facts = load(self._path)

        if "SLUICE_PROTECTED" in os.environ:
            protected = set(json.loads(Path(os.environ["SLUICE_PROTECTED"]).read_bytes())["names"])
            self._facts = {host: harmless(facts, protected) for host, facts in self._facts.items()}

    def get(self, key: str) -> Facts:
        return self._facts[key]

    def keys(self) -> list[str]:
        return list(self._facts)

    def contains(self, key: str) -> bool:
        return key in self._facts

    def copy(self) -> dict[str, Facts]:
        return dict(self._facts)

    def set(self, key: str, value: Facts) -> None:
        self._facts[key] = value
        self._save()

    def delete(self, key: str) -> None:
        self._facts.pop(key, None)
        self._save()

    def flush(self) -> None:
        self._facts.clear()
        self._save()

    def _save(self) -> None:
        with tempfile.NamedTemporaryFile("w", dir=self._path.parent, delete=False) as file:
            json.dump(
                self._facts,
                file,
                default=lambda other: dict(other) if isinstance(other, Mapping) else str(other),
            )
        os.replace(file.name, self._path)
