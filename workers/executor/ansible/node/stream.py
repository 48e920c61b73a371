# This text is put into Ansible's own command module, and so runs on the node, with any Python from 3.6 on.
# Each line that a command prints also goes at once to the module's standard error, behind a mark. The
# connection carries it to the executor, where sluice_output.py takes it out. So a node needs no daemon.
import os
import select
import signal
import subprocess
import threading
from typing import IO, Any, Optional

LINE_MARK = b"\x1fline "
MAX_LINE_BYTES = 65536


class Tee:
    """Stands in for one of a command's pipes."""

    def __init__(self, pipe: IO[bytes]) -> None:
        self._pipe = pipe
        self._held = b""

    def fileno(self) -> int:
        return self._pipe.fileno()

    def read(self, size: int = -1) -> Optional[bytes]:
        chunk = self._pipe.read(size)
        if chunk:
            *lines, self._held = (self._held + chunk).split(b"\n")
            self._send(*lines)
        if len(self._held) > MAX_LINE_BYTES:
            self._flush()
        return chunk

    def close(self) -> None:
        self._flush()
        self._pipe.close()

    def _flush(self) -> None:
        if self._held:
            self._send(self._held)
        self._held = b""

    def _send(self, *lines: bytes) -> None:
        data = b"".join(LINE_MARK + line + b"\n" for line in lines)
        while data:
            data = data[os.write(2, data) :]


def kill_when_abandoned(group: int) -> None:
    """Standard error closes with the connection, as when the build is cancelled."""
    poller = select.poll()
    poller.register(2, 0)
    poller.poll()
    os.killpg(group, signal.SIGKILL)


def stream_commands(module_class: Any, splits_streams: bool) -> None:
    run_command, exit_json, fail_json = (
        module_class.run_command,
        module_class.exit_json,
        module_class.fail_json,
    )
    popen = subprocess.Popen

    # Nobody listens to an async task, and on a terminal the lines would be mixed into the module's result.
    is_heard = "ANSIBLE_ASYNC_DIR" not in os.environ and not os.isatty(2)

    def start(module: Any, *args: Any, **options: Any) -> Any:
        if not splits_streams:
            options["stderr"] = subprocess.STDOUT
        options["start_new_session"] = is_heard
        process: Any = popen(*args, **options)
        process.stderr = process.stderr or open(os.devnull, "rb")  # noqa: SIM115

        if is_heard:
            threading.Thread(target=kill_when_abandoned, args=(process.pid,), daemon=True).start()
        if is_heard and not module.no_log:
            process.stdout, process.stderr = Tee(process.stdout), Tee(process.stderr)
        return process

    def run(module: Any, *args: Any, **options: Any) -> Any:
        subprocess.Popen = lambda *a, **o: start(module, *a, **o)  # type: ignore[assignment, misc]
        try:
            return run_command(module, *args, **options)
        finally:
            subprocess.Popen = popen  # type: ignore[misc]

    module_class.run_command = run
    module_class.exit_json = lambda module, **result: exit_json(module, streamed=is_heard, **result)
    module_class.fail_json = lambda module, *a, **result: fail_json(module, *a, streamed=is_heard, **result)
