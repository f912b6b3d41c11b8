"""The candidates and parameters behind a run, for reading, with where each came from."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from mse.components.parameters import SET_BY_USER
from mse.inputs.plugins import Kind, registered
from mse.store.installation import DISTRIBUTION
from mse.trial import TWIN

if TYPE_CHECKING:
    from mse.results.stored import Results

PROVENANCE = {
    "published": "taken from the source named",
    "derived": "worked out from published figures",
    "calibrated": "adjusted to reproduce a result, so agreement with that result is no evidence",
    "drawn": "taken for each replicate from a table of draws",
    "assumed": "chosen by judgement",
}
_LISTED = 8


@dataclass(frozen=True)
class Group:
    """Each row is a parameter's path, value, unit, provenance and source."""

    title: str
    rows: list[tuple[str, str, str, str, str]]

    @property
    def counts(self) -> str:
        counts = Counter(row[3] for row in self.rows)
        return ", ".join(f"{n} {kind}" for kind, n in counts.most_common()) or "no parameters"


def assumptions(results: Results) -> dict[str, list[Group]]:
    """Models in the first scenario, what the other scenarios change, and the candidates."""
    trial = results.manifest["trial"]
    first, *others = trial["scenarios"]
    drawn = results.drawn()
    varying = {name.partition("[")[0] for name in drawn.columns[drawn.nunique() > 1]}
    models = []
    for model in trial["models"]:
        own = {p: v for p, v in trial["parameters"].items() if p.startswith(f"{model['name']}.")}
        models.append(_group(f"{model['name']} ({model['class']})", own, varying))

    rules = []
    earliest: dict[str, dict[str, Any]] = {}
    for each in results.manifest["candidates"]:
        like, own = earliest.setdefault(each["class"], each), each["parameters"]
        title = f"{each['label']} ({each['class']})"
        if like is not each and like["parameters"].keys() == own.keys() and len(own) > _LISTED:
            own = {path: value for path, value in own.items() if value != like["parameters"][path]}
            title = f"{each['label']}, where it differs from {like['label']}"
        rules.append(_group(title, own, set()))
    sections = {
        f"Models, in scenario {first['name']}": models,
        "What the other scenarios change": [
            _group(each["name"], each["parameters"], set()) for each in others
        ],
        "Candidates": rules,
    }
    sections = {name: [g for g in groups if g.rows] for name, groups in sections.items()}
    return {name: groups for name, groups in sections.items() if groups}


def candidates(results: Results) -> list[dict[str, str]]:
    """Each one's label, class and docstring, and the values that set it apart."""
    entries = [e for e in results.manifest["candidates"] if e["label"] in results.procedures]
    described = []
    for each in entries:
        alike = [other["parameters"] for other in entries if other["class"] == each["class"]]
        values = [
            f"{path}={_written(own['value'])}"
            + (" (tuned)" if path in (each.get("tuned") or {}).get("values", ()) else "")
            for path, own in each["parameters"].items()
            if own["source"] == SET_BY_USER
            or path in (each.get("tuned") or {}).get("values", ())
            or any(other.get(path, own)["value"] != own["value"] for other in alike)
        ]
        text = {"description": each.get("description", ""), "values": ", ".join(values)}
        described.append({"label": each["label"], "class": each["class"], **text})
    return sorted(described, key=lambda each: each["label"] == TWIN)


def reconstructed(results: Results) -> list[str]:
    """Which of "models" and "rules" include one of ours that takes its values from a paper."""
    manifest = results.manifest
    trial, own_code = manifest["trial"], "\n".join(manifest["sources"].values())

    def is_one(kind: Kind, name: str, parameters: Iterable[Mapping[str, Any]]) -> bool:
        ours = {e.attr for e in registered(kind).values() if e.dist and e.dist.name == DISTRIBUTION}
        built_in = name in ours and not re.search(rf"\bclass {re.escape(name)}\b", own_code)
        return built_in and any(each["provenance"] == "published" for each in parameters)

    def of_model(name: str) -> list[Any]:
        return [each for path, each in trial["parameters"].items() if path.startswith(f"{name}.")]

    found = {
        "models": any(is_one("model", m["class"], of_model(m["name"])) for m in trial["models"]),
        "rules": any(
            is_one("procedure", c["class"], c["parameters"].values())
            for c in manifest["candidates"]
        ),
    }
    return [name for name, any_is in found.items() if any_is]


def _group(title: str, parameters: Mapping[str, Mapping[str, Any]], varying: set[str]) -> Group:
    rows = []
    for path, each in parameters.items():
        value = _written(each["value"])
        if each["value"] is not None and path in varying:
            value += "; varied by replicate"
        rows.append((path, value, each["unit"], each["provenance"], each["source"]))
    return Group(title, rows)


def _written(value: Any) -> str:
    if value is None:
        return "varies by replicate"
    if isinstance(value, list):
        more = f", … ({len(value)} values)" if len(value) > _LISTED else ""
        return "; ".join(map(_written, value[:_LISTED])) + more
    if isinstance(value, float):
        return f"{value:,.0f}" if 1e4 <= abs(value) < 1e9 else f"{value:.5g}"
    return str(value)
