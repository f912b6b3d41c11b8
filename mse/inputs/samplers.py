"""The files of draws that Stan, Stock Synthesis and ADMB write, as sheets of their draws."""

import math
import re
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from mse.errors import MseError
from mse.inputs.cells import is_numeric
from mse.inputs.files import read_bytes
from mse.inputs.sheets import MOST_BYTES, Sheet, check_size
from mse.inputs.what_was_read import Reading


def read_psv(path: Path, names: list[str]) -> Sheet:
    """ADMB writes the count of parameters as a 32-bit integer, then 64-bit floats draw by draw."""
    content = read_bytes(path, MOST_BYTES)
    count = int.from_bytes(content[:4], "little", signed=True)
    if not 0 < 8 * count <= len(content) - 4:
        raise MseError(f"{path} is not an ADMB .psv file with any draws; names is only for those")
    if len(names) != count:
        raise MseError(
            f"{path} holds {count} parameters, but names lists {len(names)}; "
            "list every active parameter in the order of the model's .par file"
        )
    if (len(content) - 4) % (8 * count):
        raise MseError(f"{path} ends in the middle of a draw; was the MCMC run cut short?")
    check_size(len(content) // 8, path)
    rows = np.frombuffer(content, "<f8", offset=4).reshape(-1, count).tolist()
    return Sheet("", list(enumerate([names, *rows])))


def is_from_synthesis(sheet: Sheet) -> bool:
    return _opens_a_run(sheet.rows[0][1])


def _opens_a_run(cells: list[Any]) -> bool:
    return [str(cell).lower() for cell in cells[:2]] == ["iter", "objective_function"]


def synthesis_draws(sheet: Sheet, place: str) -> Sheet:
    """Stock Synthesis may name more than it gives, and adds to the file at every run."""
    (top, header), *rest = ((number, _trimmed(cells)) for number, cells in sheet.rows)
    draws = [row for row in rest if not _opens_a_run(row[1])]
    width = min(len(draws[0][1]), len(header)) if draws else len(header)
    for number, cells in rest:
        if _opens_a_run(cells) and cells[:width] != header[:width]:
            raise MseError(
                f"{place}, row {number}: a run with other parameters starts here; delete the "
                "file and make it again with -mceval, or keep the rows of one run"
            )
    for number, cells in draws:
        if len(cells) != width:
            raise MseError(
                f"{place}, row {number}: {len(cells)} values, where {width} were expected; was "
                "the run cut short, or added to that of another model?"
            )
    notes = []
    if width < len(header):
        notes.append(
            f"Only the first {width} of its {len(header)} names have values. Stock Synthesis "
            f"writes the rest, from {header[width]} on, to derived_posteriors.sso."
        )
    if len(draws) < len(rest):
        notes.append(f"Warning: it holds {len(rest) - len(draws) + 1} runs, and all are read.")
    if draws and all(cells[0] in ("0", 0) for _, cells in draws):
        notes.append("Warning: Iter is 0 throughout, so these are point estimates, not MCMC draws.")
    # Its numbers are as a program writes them, as those between commas are.
    return Sheet(sheet.name, [(top, header[:width]), *draws], ",", notes=notes)


def _trimmed(cells: list[Any]) -> list[Any]:
    return cells[: max(index for index, cell in enumerate(cells) if cell != "") + 1]


def synthesis_cautions(reading: Reading) -> list[str]:
    """Stock Synthesis counts fish in thousands, and its files do not say so."""
    return [
        f"Warning: {each['header']} is read as single fish, but Stock Synthesis counts in "
        'thousands. Map it with unit = "thousands", or with unit = "fish" if it is right.'
        for each in reading["columns"]
        if re.match(r"(?i)SR_LN\(R0\)|SR_R0|Recr_", each["header"])
        and each["unit"] == "fish"
        and not (each["unit_in_file"] or "x " in each["conversion"])
    ]


def stan_draws(sheet: Sheet, place: str, skip: int) -> tuple[Sheet, set[int]]:
    """The sheet, and the numbers of the rows that are not draws. Chains may follow one another."""
    header = sheet.rows[0][1]
    ends = [number for number, text in sheet.comments if "Adaptation terminated" in text]
    settings = {
        found[1]: found[2]
        for _, text in reversed(sheet.comments)
        if (found := re.match(r"\W*(\w+) ?= ?(\w+)", text))
    }
    if flagged := _flagged(sheet):
        return _without(sheet, flagged, "warm-up", place), flagged
    if "lp__" not in header and not ends and "save_warmup" not in settings:
        return sheet, set()
    number, last = sheet.rows[-1]
    if sheet.separator == "," and len(last) < len(header):
        raise MseError(
            f"{place}, row {number}: {len(last)} values under {len(header)} names; if the chain "
            "was stopped there, delete that row"
        )
    restarts = [number for number, text in sheet.comments if re.search(r"Elapsed|version", text)]
    chains: list[list[int]] = []
    for number, cells in sheet.rows:
        restarted = restarts and restarts[0] < number
        restarts = [each for each in restarts if each > number] if restarted else restarts
        if not chains or restarted or cells == header:
            chains.append([])
        if any(map(is_numeric, cells)):
            chains[-1].append(number)
    left_out: set[int] = set()
    chains = [rows for rows in chains if rows]
    for rows, following in zip(chains, [*(each[0] for each in chains[1:]), math.inf], strict=False):
        end = next((each for each in ends if each < following), None)
        if end is not None and (end < rows[-1] or following == math.inf or len(ends) > 1):
            ends.remove(end)
            left_out.update(row for row in rows if row < end)
        else:
            left_out.update(rows[: _leading_rows(settings)])
    what = "the mean, not a draw" if settings.get("method") == "variational" else "warm-up"
    kept = _without(sheet, left_out, what, place)
    if settings.get("method") == "optimize":
        kept.notes.append("Warning: these rows come from Stan's optimizer, and are not draws.")
    elif not (sheet.comments or skip) and (adapting := _adapting(sheet)):
        kept.notes.append(
            f"Warning: stepsize__ changes at every row in {adapting:,} rows, as it does in "
            "warm-up. Leave those out with skip, or give Stan's own file, with its comments."
        )
    return kept, left_out


def _without(sheet: Sheet, left_out: set[int], what: str, place: str) -> Sheet:
    """The sheet with a note of the rows left out, in place of its comments."""
    rest = (cells for number, cells in sheet.rows if number not in left_out)
    if left_out and not any(any(map(is_numeric, cells)) for cells in rest):
        raise MseError(f"{place} holds only warm-up; was the chain stopped before it sampled?")
    rows = f"{len(left_out):,} row{'s' * (len(left_out) > 1)}"
    return replace(sheet, comments=[], notes=[f"Left out as {what}: {rows}."] if left_out else [])


def _cells_under(sheet: Sheet, *names: str) -> dict[int, Any]:
    """The first column with one of these names, by row."""
    (_, header), *rows = sheet.rows
    at = next((index for index, name in enumerate(header) if str(name).lower() in names), None)
    return {} if at is None else {number: cells[at] for number, cells in rows if cells[at:]}


def _flagged(sheet: Sheet) -> set[int]:
    """A table made from a fit may mark its warm-up in a column."""
    flags = _cells_under(sheet, "warmup", "is_warmup", "warmup__")
    return {number for number, flag in flags.items() if str(flag).lower() in ("true", "1")}


def _adapting(sheet: Sheet) -> int:
    """How many rows have a step size of their own, if it settles in others. Jitter never does."""
    sizes = _cells_under(sheet, "stepsize__").values()
    runs = [len(list(same)) for _, same in groupby(sizes)]
    return runs.count(1) if runs.count(1) < len(runs) else 0


def _leading_rows(settings: dict[str, str]) -> int:
    """How many rows come before a chain's draws, where no comment marks the place."""
    if settings.get("method") == "variational":
        return 1
    saved = settings.get("save_warmup", "0").lower() in ("1", "true")
    warmup, thin = settings.get("num_warmup", settings.get("warmup", "")), settings.get("thin", "1")
    fixed = "fixed_param" in (value.lower() for value in settings.values())
    if not saved or fixed or not (warmup.isdecimal() and thin.isdecimal()):
        return 0
    return math.ceil(int(warmup) / max(1, int(thin)))
