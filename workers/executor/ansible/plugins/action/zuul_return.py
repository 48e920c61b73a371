"""Adds to the data that a job returns. It runs on the executor, whatever the task's host."""

from __future__ import annotations

import fcntl
import json
import os
from pathlib import Path
from typing import Any

from ansible.errors import AnsibleActionFail
from ansible.plugins.action import ActionBase

LISTS_THAT_ADD_UP = [("data", "zuul", name) for name in ("artifacts", "warnings", "redactions")]
FILE_COMMENTS = ("data", "zuul", "file_comments")


def merged(earlier: Any, later: Any, place: tuple[str, ...] = ()) -> Any:
    if isinstance(earlier, dict) and isinstance(later, dict):
        return {
            **earlier,
            **{key: merged(earlier.get(key), value, (*place, key)) for key, value in later.items()},
        }

    adds_up = place in LISTS_THAT_ADD_UP or place[:-1] == FILE_COMMENTS
    return earlier + later if adds_up and isinstance(earlier, list) and isinstance(later, list) else later


class ActionModule(ActionBase):  # type: ignore[misc]
    _VALID_ARGS = frozenset(("data", "secret_data", "file", "path"))
    _requires_connection = False

    def run(self, tmp: None = None, task_vars: dict[str, Any] | None = None) -> dict[str, Any]:
        result: dict[str, Any] = super().run(tmp, task_vars)
        args = self._task.args

        additions = [{key: args.get(key) or {} for key in ("data", "secret_data")}]
        if args.get("file"):
            additions.insert(0, {"data": json.loads(Path(args["file"]).read_bytes())})
        if not all(isinstance(value, dict) for addition in additions for value in addition.values()):
            raise AnsibleActionFail('"data", "secret_data" and the content of "file" must each be a mapping.')

        flags = os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW
        with open(os.open(args.get("path") or os.environ["SLUICE_RESULTS"], flags, 0o600), "r+") as file:
            # Several hosts may run this task at once.
            fcntl.flock(file, fcntl.LOCK_EX)
            results = json.loads(file.read() or "{}")
            for addition in additions:
                results = merged(results, addition)

            text = json.dumps(results, default=str)
            file.seek(0)
            file.write(text)
            file.truncate()
        return result
