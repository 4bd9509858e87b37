"""Reading a `plan.json` of format 1, in which every network is cellular and only a precoder can be a function."""

import json
from typing import Any

from mcarzf.study.program import MAIN


def upgraded(saved: dict[str, Any]) -> dict[str, Any]:
    """The same plan, with the same keys, in the present format."""
    numbers: dict[str, int] = {}

    def linked(kind: str, content: dict[str, Any]) -> dict[str, int]:
        return {"input": numbers.setdefault(json.dumps([kind, content]), len(numbers))}

    cases = []
    for case in saved["cases"]:
        scenario, scheme = dict(case.pop("channel")), case["scheme"]
        if "layout" not in scenario:
            scenario["layout"] = linked("data", _data(scenario, saved["inputs"]["files"]))
        model = scenario.pop("correlation")
        if "model" in model:
            scenario |= {"correlation": model.pop("model"), **model}
        if isinstance(scheme["precoder"], dict):
            source = saved["inputs"]["sources"][scheme["precoder"]["source"]]
            name = f"{source['name']}:{scheme['precoder']['function']}"
            sources = {MAIN: {"path": source["name"], "text": source["text"]}}
            scheme["precoder"] = linked("code", {"name": name, "folder": ".", "sources": sources})
        cases.append(case | {"scenario": scenario})
    return saved | {"cases": cases, "inputs": list(map(json.loads, numbers)), "networks": {}, "messages": []}


def _data(channel: dict[str, Any], files: dict[str, Any]) -> dict[str, Any]:
    """Takes the gains and the pilot groups out of `channel`."""
    given, groups = {"gain": channel.pop("gain"), "correlation": channel["correlation"]}, channel.pop("pilot_groups")
    arrays = {
        name: array | {"file": files[array["file"]] | {"digest": array["file"]}}
        for name, array in given.items()
        if array and "file" in array
    }
    return {
        "arrays": arrays,
        "lists": {"pilot_groups": groups} if groups else {},
        "shape": [channel["cells"], channel["cells"], channel["users"]],
        "pilots": len(set(groups or [0])) * channel["users"],
    }
