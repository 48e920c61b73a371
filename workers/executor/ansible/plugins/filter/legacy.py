"""The filter `zuul | zuul_legacy_vars` gives the environment that jobs had under Zuul v2."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

NO_COMMIT = "0" * 40


def of_changes(zuul: Mapping[str, Any]) -> dict[str, Any]:
    def described(item: Mapping[str, Any]) -> str:
        ref = f"refs/changes/{item['change'][-2:]}/{item['change']}/{item['patchset']}"
        return ":".join((item["project"]["name"], item["branch"], ref))

    return {
        "ZUUL_CHANGE": zuul["change"],
        "ZUUL_PATCHSET": zuul["patchset"],
        "ZUUL_CHANGES": "^".join(map(described, zuul["items"])),
        "ZUUL_CHANGE_IDS": " ".join(f"{item['change']},{item['patchset']}" for item in zuul["items"]),
    }


def of_ref(zuul: Mapping[str, Any]) -> dict[str, Any]:
    revisions = {f"ZUUL_{name.upper()}": zuul.get(name, NO_COMMIT) for name in ("oldrev", "newrev")}
    return {"ZUUL_REFNAME": zuul["ref"], **revisions} if "commit_id" in zuul else {}


def zuul_legacy_vars(zuul: Mapping[str, Any]) -> dict[str, Any]:
    known = {
        "WORKSPACE": "/home/zuul/workspace",
        "BUILD_TIMEOUT": zuul["timeout"] and str(zuul["timeout"] * 1000),
        "ZUUL_UUID": zuul["build"],
        "ZUUL_PIPELINE": zuul["pipeline"],
        "ZUUL_VOTING": zuul["voting"],
        "ZUUL_BRANCH": zuul.get("branch"),
        "ZUUL_PROJECT": zuul["project"]["name"],
        "ZUUL_SHORT_PROJECT_NAME": zuul["project"]["short_name"],
        **(of_changes(zuul) if "change" in zuul else of_ref(zuul)),
    }
    environment = {name: value for name, value in known.items() if value is not None}
    return {**environment, "TOX_TESTENV_PASSENV": " ".join(environment)}


class FilterModule:
    def filters(self) -> dict[str, Callable[..., Any]]:
        return {"zuul_legacy_vars": zuul_legacy_vars}
