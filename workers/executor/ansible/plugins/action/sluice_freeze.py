"""Resolves the templates in a host's variables, and writes their values to a file for the executor."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ansible.plugins.action import ActionBase


def as_data(other: object) -> object:
    return dict(other) if isinstance(other, Mapping) else str(other)


class ActionModule(ActionBase):  # type: ignore[misc]
    _requires_connection = False

    def run(self, tmp: None = None, task_vars: dict[str, Any] | None = None) -> dict[str, Any]:
        frozen, warnings = {}, []

        for name in self._task.args["names"]:
            try:
                value = self._templar.template((task_vars or {})[name])
                frozen[name] = json.loads(json.dumps(value, default=as_data, allow_nan=False))
            except Exception as error:
                cause = str(error).split("\n")[0]
                warnings.append(
                    f"{name} is undefined for playbooks that are trusted or have secrets: {cause}"
                )

        Path(os.environ["SLUICE_OUT"], self._task.args["file"]).write_text(json.dumps(frozen))
        return {"changed": False, "msg": "\n".join(warnings), "_ansible_verbose_always": bool(warnings)}
