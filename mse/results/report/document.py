"""The report as one HTML file that needs nothing else."""

import base64
import gzip
import json
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2
import vl_convert

from mse.errors import MseError
from mse.results.comparison.markup import sheet_html
from mse.results.comparison.wording import scenario_hint, sheets
from mse.results.destination import SIGNATURE, check_free, replacing
from mse.results.report.assumptions import PROVENANCE, assumptions
from mse.results.report.contents import TRADE_OFF, Contents, Named
from mse.results.report.estimate_plots import trade_off
from mse.results.report.figure import STYLE
from mse.results.report.findings import findings, robustness
from mse.results.report.outcome import Outcome, narrowed

PAGE = "report.html"
_GLOBALS = "window.vegaEmbed = vegaEmbed;"
_CANDIDATES_AT_ONCE = 6
# Beyond this many scenarios x candidates x years, only the opening scenario has every series.
_EVERY_SERIES_UP_TO = 600


def write_page(contents: Contents, path: Path, force: bool = False) -> None:
    if path.suffix.lower() not in (".html", ".htm"):
        raise MseError(f"{path}: end the name of a page with .html")
    check_free(path, force)
    text = page(contents)
    with replacing(path) as partial:
        partial.write_text(text, encoding="utf-8")


def page(contents: Contents) -> str:
    results = contents.results
    views = [_view(contents, view) for view in contents.views]
    scenarios = list(dict.fromkeys(map(contents.scenario_of, contents.views)))
    small = len(scenarios) * len(results.procedures) * len(results.years) <= _EVERY_SERIES_UP_TO
    details = [
        vars(contents.details(name, small or name == contents.scenario_of(contents.opening)))
        for name in scenarios
    ]
    data = {
        "style": STYLE,
        "views": [
            {
                "trade_off": _figures(view["figures"]),
                "details": scenarios.index(view["scenario"]),
            }
            for view in views
        ],
        "details": [{part: _figures(named) for part, named in each.items()} for each in details],
        "scenarios": _figures(contents.across_scenarios()),
    }
    packed = gzip.compress(json.dumps(data, allow_nan=False).encode(), 5, mtime=0)

    folder = files("mse.results.report") / "page"
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    chosen = contents.comparison.selection
    return environment.from_string((folder / PAGE).read_text("utf-8")).render(
        signature=SIGNATURE,
        results=results,
        trial=results.manifest["trial"],
        views=views,
        opening=contents.opening,
        candidates=contents.candidates,
        at_once=_CANDIDATES_AT_ONCE,
        statistics=[chosen.known[name] for name in chosen.judged],
        assumptions=assumptions(results),
        provenance=PROVENANCE,
        data=base64.b64encode(packed).decode(),
        style=(folder / "report.css").read_text("utf-8"),
        script=(folder / "report.js").read_text("utf-8"),
        vega=vl_convert.javascript_bundle(_GLOBALS).replace("</script", r"<\/script"),
    )


def _view(contents: Contents, view: str) -> dict[str, Any]:
    comparison, results = contents.comparison, contents.results
    outcome = contents.outcome if view == contents.opening else Outcome(comparison, view)
    # The worst of the robustness scenarios is the same in every view, so only the first has it.
    changes: dict[str, Any] = {} if view == contents.views[0] else {"robustness": []}
    made, notes = sheets(narrowed(comparison, view, **changes))
    tables = [(sheet.title, sheet_html(sheet, results.procedures)) for sheet in made]
    described = results.scenarios["description"]
    return {
        "name": view,
        "scenario": contents.scenario_of(view),
        "description": described.get(view, ""),
        "robustness": view in comparison.selection.robustness,
        "findings": findings(outcome) + ([] if changes else robustness(outcome)),
        "tables": tables,
        "notes": [note for note in notes if note not in (scenario_hint(), *results.notes)],
        "figures": {TRADE_OFF: trade_off(outcome)} if outcome.judged else {},
    }


def _figures(named: Named) -> list[dict[str, Any]]:
    return [{"name": name, "frame": each.frame(), **vars(each)} for name, each in named.items()]
