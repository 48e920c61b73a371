"""Base jobs name this beside zuul_console, and Ansible refuses a role with a task that it does not know."""

from __future__ import annotations

from typing import Any

from ansible.plugins.action import ActionBase


class ActionModule(ActionBase):  # type: ignore[misc]
    def run(self, tmp: None = None, task_vars: dict[str, Any] | None = None) -> dict[str, Any]:
        return {"skipped": True, "msg": "Sluice has no live output for Windows."}
