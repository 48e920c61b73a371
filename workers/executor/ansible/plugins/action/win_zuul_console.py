"""Does nothing. Base jobs name this action, and Ansible refuses a role with an action that it lacks."""

from __future__ import annotations

from typing import Any

from ansible.plugins.action import ActionBase


class ActionModule(ActionBase):  # type: ignore[misc]
    def run(self, tmp: None = None, task_vars: dict[str, Any] | None = None) -> dict[str, Any]:
        return {"skipped": True, "msg": "Sluice has no live output for Windows."}
