"""The report as one HTML file that needs nothing else."""

import copy
from contextlib import suppress
from dataclasses import replace
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2
import vl_convert

from mse.compiler import cache
from mse.errors import MseError
from mse.inputs.what_was_read import unit_read
from mse.results.comparison.markup import sheet_html
from mse.results.comparison.wording import sheets
from mse.results.destination import SIGNATURE, check_free, replacing
from mse.results.printing import shown
from mse.results.report.assumptions import PROVENANCE, assumptions, candidates, reconstructed
from mse.results.report.contents import Contents
from mse.results.report.packing import packed
from mse.trial import TWIN

PAGE = "report.html"
_GLOBALS = "window.vegaEmbed = vegaEmbed;"
_SCRIPTS = ("pooling", "sentences", "tables", "figures", "filters")


def write_page(contents: Contents, path: Path, force: bool = False) -> None:
    if path.suffix.lower() not in (".html", ".htm"):
        raise MseError(f"{path}: end the name of a page with .html")
    check_free(path, force)
    text = page(contents)
    with replacing(path) as partial:
        partial.write_text(text, encoding="utf-8")


def page(contents: Contents) -> str:
    results, folder = contents.results, files("mse.results.report") / "page"
    description, arrays, details = packed(contents)
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {"shown": shown, "unit_read": unit_read}
    return environment.from_string((folder / PAGE).read_text("utf-8")).render(
        signature=SIGNATURE,
        results=results,
        trial=results.manifest["trial"],
        contents=contents,
        details=details,
        twin=TWIN,
        scenarios=_scenarios(contents),
        candidates=candidates(results),
        reconstructed=reconstructed(results),
        plain_tables=_plain_tables(contents),
        assumptions=assumptions(results),
        provenance=PROVENANCE,
        description=description,
        arrays=arrays,
        style=(folder / "report.css").read_text("utf-8"),
        script="\n".join((folder / f"{name}.js").read_text("utf-8") for name in _SCRIPTS),
        vega=_vega(),
    )


def _vega() -> str:
    """Vega's scripts. Bundling them takes longer than a small report, so the bundle is kept."""
    kept = cache.folder() / f"vega-{version('vl-convert-python')}.js"
    with suppress(OSError):
        return kept.read_text("utf-8")
    bundle = vl_convert.javascript_bundle(_GLOBALS).replace("</script", r"<\/script")
    with suppress(OSError, MseError), replacing(kept) as partial:
        partial.write_text(bundle, "utf-8")
    return bundle


def _scenarios(contents: Contents) -> list[dict[str, Any]]:
    """How the filter opens. A robustness test is ticked, but has no weight."""
    rows = []
    for each, share in zip(
        contents.results.manifest["trial"]["scenarios"], contents.weights, strict=True
    ):
        name, reference = each["name"], each["role"] == "reference"
        weight = contents.given_weights.get(name, each["weight"]) if reference else 0
        weight = weight or (1 if share and not contents.alone else 0)
        begun = name in contents.begun
        ticked = share or (begun and not contents.alone and not weight)
        rows.append(each | {"opening_weight": weight, "begun": begun, "ticked": ticked})
    return rows


def _plain_tables(contents: Contents) -> list[str]:
    """The opening table, for a reader whose program runs no scripts."""
    narrow = copy.copy(contents.comparison)
    narrow.selection = replace(narrow.selection, printed=[contents.opening], robustness=[])
    return [sheet_html(sheet, contents.labels) for sheet in sheets(narrow)[0]]
