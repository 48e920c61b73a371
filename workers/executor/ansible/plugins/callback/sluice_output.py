"""Writes a playbook's lines of job-output.txt, and leaves its results and a summary for the executor."""

from __future__ import annotations

import json
import multiprocessing
import os
import subprocess
import threading
from collections.abc import Mapping
from datetime import datetime, timezone
from pathlib import Path
from typing import IO, Any

from ansible.plugins.callback import CallbackBase

LINE_MARK = b"\x1fline "
TASK_FAILED = b"\x1ffailed\n"
LAST_LINES_SECONDS = 1.0

# Ansible takes standard output away from its workers, which inherit this copy.
LOG = os.dup(1)


def now() -> str:
    return datetime.now(timezone.utc).strftime("%Y-%m-%dT%H:%M:%S.%fZ")


def write(data: bytes) -> None:
    while data:
        data = data[os.write(LOG, data) :]


def log(text: str | bytes, host: str | None = None) -> None:
    prefix = f"{now()[:-1].replace('T', ' ')} | {'' if host is None else f'{host} | '}".encode()
    data = text.encode(errors="replace") if isinstance(text, str) else text
    for line in data.split(b"\n"):
        write(prefix + line + b"\n")


def to_json(value: object, indent: int | None = None) -> str:
    def convert(other: object) -> object:
        return dict(other) if isinstance(other, Mapping) else str(other)

    return json.dumps(value, default=convert, ensure_ascii=False, indent=indent, skipkeys=True)


class TappedPopen(subprocess.Popen):  # type: ignore[type-arg]
    """Logs the lines that stream.py sends along a connection's standard error, and hands on all else."""

    _pump: threading.Thread | None = None

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        host = getattr(multiprocessing.current_process(), "_host", None)
        if host is None or self.stderr is None or self.text_mode:  # type: ignore[attr-defined]
            return

        source, (reader, writer) = self.stderr, os.pipe()
        self.stderr = os.fdopen(reader, "rb")
        self._pump = threading.Thread(target=pump, args=(source, writer, host.name), daemon=True)
        self._pump.start()

    def poll(self) -> int | None:
        status: int | None = super().poll()
        if status is not None and self._pump is not None:
            # A process that it left running may keep the pipe open for ever.
            self._pump.join(LAST_LINES_SECONDS)
            self._pump = None
        return status


def pump(source: IO[bytes], writer: int, host: str) -> None:
    held = b""
    with source, open(writer, "wb", buffering=0) as others:
        while chunk := os.read(source.fileno(), 65536):
            *lines, held = (held + chunk).split(b"\n")
            for line in lines:
                if line.startswith(LINE_MARK):
                    log(line[len(LINE_MARK) :], host)
                else:
                    others.write(line + b"\n")

            # A prompt for a password ends with no newline, and Ansible waits for it.
            if not LINE_MARK.startswith(held[: len(LINE_MARK)]):
                others.write(held)
                held = b""


def may_be_rescued(task: Any) -> bool:
    """Ansible empties the lists of a block when it copies one, so this reads what the playbook says."""
    while task is not None:
        written = getattr(task, "_ds", None)
        if getattr(task, "rescue", None) or (isinstance(written, Mapping) and written.get("rescue")):
            return True
        task = getattr(task, "_parent", None)
    return False


def public(result: Mapping[str, Any]) -> dict[str, Any]:
    """A module's arguments may hold secrets."""
    shown = {
        key: value for key, value in result.items() if key != "invocation" and not key.startswith("_ansible")
    }
    if isinstance(shown.get("results"), list):
        shown["results"] = [public(one) if isinstance(one, Mapping) else one for one in shown["results"]]
    return shown


class CallbackModule(CallbackBase):  # type: ignore[misc]
    CALLBACK_VERSION = 2.0
    CALLBACK_TYPE = "stdout"
    CALLBACK_NAME = "sluice_output"

    def __init__(self) -> None:
        super().__init__()
        subprocess.Popen = TappedPopen  # type: ignore[misc]
        self._plays: list[dict[str, Any]] = []
        self._tasks: dict[str, dict[str, Any]] = {}
        self._summary: dict[str, Any] = {"unreachable": [], "failure": None}

    def v2_playbook_on_play_start(self, play: Any) -> None:
        log(f"\nPLAY [{play.get_name()}]")
        heading = {"name": play.get_name(), "id": play._uuid, "duration": {"start": now()}}
        self._plays.append({"play": heading, "tasks": []})

    def v2_playbook_on_no_hosts_matched(self) -> None:
        log("No host matches this play.")

    def v2_playbook_on_task_start(self, task: Any, is_conditional: bool = False) -> None:
        log(f"\nTASK [{task.get_name()}]")
        heading = {"name": task.name, "id": task._uuid, "duration": {"start": now()}}
        record: dict[str, Any] = {"task": heading, "hosts": {}}
        if task._role:
            record["role"] = {
                "name": task._role.get_name(),
                "id": task._role._uuid,
                "path": task._role._role_path,
            }
        self._tasks[task._uuid] = record
        self._plays[-1]["tasks"].append(record)

    v2_playbook_on_handler_task_start = v2_playbook_on_task_start

    def v2_runner_on_ok(self, result: Any) -> None:
        self._show(result, "changed" if result._result.get("changed") else "ok")
        self._record(result)

    def v2_runner_item_on_ok(self, result: Any) -> None:
        self._show(result, f"ok: item {self._get_item_label(result._result)}")

    def v2_runner_item_on_failed(self, result: Any) -> None:
        self._show(result, f"ERROR: item {self._get_item_label(result._result)}", in_full=True)

    def v2_runner_on_skipped(self, result: Any) -> None:
        log("skipping", result._host.get_name())
        self._record(result, skipped=True)

    def v2_runner_on_failed(self, result: Any, ignore_errors: bool = False) -> None:
        self._show(
            result, "ERROR (ignored)" if ignore_errors else "ERROR", in_full="results" not in result._result
        )
        self._record(result, failed=True)

        if not ignore_errors and not may_be_rescued(result._task):
            self._blame(result)
            write(TASK_FAILED)

    def v2_runner_on_unreachable(self, result: Any) -> None:
        self._show(result, "UNREACHABLE", in_full=True)
        self._record(result, failed=True)

        if not result._task.ignore_unreachable:
            self._summary["unreachable"].append(result._host.get_name())
            self._blame(result)

    def v2_playbook_on_stats(self, stats: Any) -> None:
        counts = {host: stats.summarize(host) for host in sorted(stats.processed)}
        log("\nPLAY RECAP")
        for host, summary in counts.items():
            log(f"{host}: " + " ".join(f"{name}={count}" for name, count in summary.items()))
        self._leave("playbook.json", {"plays": self._plays, "stats": counts})

    def _show(self, result: Any, status: str, in_full: bool = False) -> None:
        host, shown = result._host.get_name(), public(result._result)
        for warning in shown.pop("warnings", None) or []:
            log(f"warning: {warning}", host)

        streamed = shown.pop("streamed", None)
        if streamed is not None:
            printed = [
                shown.pop(name, None) for name in ("stdout", "stderr", "stdout_lines", "stderr_lines")
            ][:2]
            for text in filter(None, [] if streamed else printed):
                log(text, host)

        log(status, host)
        if in_full:
            log(to_json(shown, indent=2), host)
        elif result._result.get("_ansible_verbose_always"):
            said = {key: value for key, value in shown.items() if key not in ("changed", "failed")}
            log(said["msg"] if isinstance(said.get("msg"), str) else to_json(said, indent=2), host)

    def _record(self, result: Any, **flags: bool) -> None:
        record = self._tasks.get(result._task._uuid)
        if record is None:
            return

        shown = public(result._result)
        if result._task.action.split(".")[-1] in ("gather_facts", "setup"):
            shown.pop("ansible_facts", None)
        record["hosts"][result._host.get_name()] = {**shown, **flags, "action": result._task.action}
        record["task"]["duration"]["end"] = self._plays[-1]["play"]["duration"]["end"] = now()

    def _blame(self, result: Any) -> None:
        cause = result._result.get("msg", "")
        failure = f'The task "{result._task.get_name()}" failed on {result._host.get_name()}. {cause}'
        self._summary["failure"] = self._summary["failure"] or failure.strip()
        self._leave("summary.json", self._summary)

    def _leave(self, name: str, value: object) -> None:
        Path(os.environ["SLUICE_OUT"], name).write_text(to_json(value), encoding="utf-8", errors="replace")
