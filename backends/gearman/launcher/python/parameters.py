"""Runs Zuul v2's parameter functions, from the files that are its arguments.

A request and its answer are a line of JSON each.
"""

from __future__ import annotations

import inspect
import json
import os
import sys
import traceback
from types import SimpleNamespace
from typing import Any


class Named(SimpleNamespace):
    """A project, pipeline or job, which functions often turn into text."""

    def __str__(self) -> str:
        return str(self.name)


def load(paths: list[str]) -> dict[str, Any]:
    """All files share one namespace, as in v2."""
    names: dict[str, Any] = {}
    for path in paths:
        sys.path.append(os.path.dirname(path))
        names["__file__"] = path
        with open(path, "rb") as file:
            exec(compile(file.read(), path, "exec"), names)
    return names


def call(names: dict[str, Any], request: dict[str, Any]) -> dict[str, Any]:
    function = names.get(request["function"])
    if not callable(function):
        raise LookupError("no included file defines it")

    change = SimpleNamespace(**request["change"], getBasePath=lambda: request["base_path"])
    change.project = Named(name=change.project)
    item = SimpleNamespace(
        change=change,
        live=True,
        pipeline=Named(name=request["pipeline"]),
        current_build_set=SimpleNamespace(**request["build_set"]),
    )
    job = Named(**request["job"])
    job.tags = set(job.tags)

    # The oldest functions take no job.
    parameters: dict[str, Any] = request["parameters"]
    if len(inspect.getfullargspec(function).args) == 2:
        function(item, parameters)
    else:
        function(item, job, parameters)
    return parameters


def describe(error: BaseException) -> str:
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename in sys.argv[1:]]
    place = f" ({os.path.basename(frames[-1].filename)}, line {frames[-1].lineno})" if frames else ""
    return f"{type(error).__name__}: {error}{place}"


def main() -> None:
    # What a function prints must not pass for an answer.
    answers = os.fdopen(os.dup(1), "w", buffering=1)
    os.dup2(2, 1)

    try:
        names = load(sys.argv[1:])
    except (Exception, SystemExit) as error:
        print(json.dumps({"error": describe(error)}), file=answers)
        return
    print(json.dumps({"parameters": {}}), file=answers)

    for line in sys.stdin.buffer:
        try:
            answer = json.dumps({"parameters": call(names, json.loads(line))}, allow_nan=False)
        except (Exception, SystemExit) as error:
            answer = json.dumps({"error": describe(error)})
        print(answer, file=answers)


main()
