"""The cells of a text file, workbook or Parquet file, before any meaning is given to them."""

import csv
import io
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any

from mse.errors import MseError
from mse.inputs.files import MEGABYTE, decode, read_bytes

MOST_BYTES = 100 * MEGABYTE
MOST_CELLS = 5_000_000

_UNPACKED_BYTES = 4 * MOST_BYTES
_SEPARATORS = "\t;|,"
_COMMENT = re.compile(r'"?#(\s|#|[a-z]|$)|```')
# A title, then lines of: a sex and a type; two years; two ages; the shape of the values.
_LOWESTOFT = re.compile(
    r".*\n{0}\d{1}\d+{2}\d{{4}}{1}\d{{4}}{2}\d+{1}\d+{2}[1235]{2}".format(
        r"[ \t]*", r"[ \t,;]+", r"[ \t,;]*(?:[#<].*)?\n\s*"
    )
)

Row = tuple[int, list[Any]]


@dataclass(frozen=True)
class Sheet:
    """The rows that are not blank, each with its number in the file. An empty cell is `""`.

    `comments` are the lines that start with `#`, and `notes` say what had to be interpreted.
    """

    name: str
    rows: list[Row]
    separator: str | None = None
    comments: list[tuple[int, str]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def read_sheets(path: Path) -> list[Sheet]:
    """The sheets that hold anything. The file's content decides its kind, not its name."""
    content = read_bytes(path, MOST_BYTES)
    readers = {b"PAR1": _parquet, b"PK\x03\x04": _zipped, b"\xd0\xcf\x11\xe0": _other_workbook}
    try:
        sheets = [sheet for sheet in readers.get(content[:4], _text)(content, path) if sheet.rows]
    except MseError:
        raise
    except Exception as error:  # each library has its own ways to refuse a damaged file
        raise MseError(
            f"{path} cannot be read as a table ({error}); save it again as CSV, Excel or Parquet"
        ) from error
    if not sheets:
        raise MseError(f"{path} is empty; it needs a row of column names and rows of values")
    return sheets


def check_size(cells: int, path: Path) -> None:
    if cells > MOST_CELLS:
        raise MseError(f"{path} is over the limit of {MOST_CELLS:,} cells; keep fewer rows")


def _filled(rows: Iterable[tuple[int, Sequence[Any]]], path: Path) -> list[Row]:
    kept, count = [], 0
    for number, row in rows:
        count += len(row) or 1
        check_size(count, path)
        cells = [c.strip() if isinstance(c, str) else "" if c is None else c for c in row]
        if cells.count("") < len(cells):
            kept.append((number, cells))
    return kept


def _text(content: bytes, path: Path) -> Iterator[Sheet]:
    text = decode(content, path)
    check_size(max(map(text.count, _SEPARATORS + "\n")), path)
    if _LOWESTOFT.match(text):
        raise MseError(
            f"{path} is in the Lowestoft layout, which has no column names. Give its folder to "
            "mse import, with the assessment's fitted numbers and F. Or reshape it: a row for "
            "each age, with the columns age and the quantity, such as weight (kg), and a column "
            "year if it varies by year"
        )
    lines = text.split("\n")
    comments = [each for each in enumerate(lines, 1) if _COMMENT.match(each[1])]
    for number, _ in comments:
        lines[number - 1] = ""
    if declared := re.fullmatch(r'"?sep=(.)"?[,;\s]*', lines[0], re.IGNORECASE):
        separator, lines[0] = declared[1], ""
    else:
        separator = _separator(list(islice(filter(str.strip, lines), 200)))
    rows, notes = _filled(_split(lines, separator, path), path), []
    if _has_row_names(rows, lines, separator):
        rows[0][1].insert(0, "")
        notes.append("The first cell of each row is its name, as R's write.table writes it.")
    yield Sheet("", rows, separator, comments, notes)


def _has_row_names(rows: list[Row], lines: list[str], separator: str) -> bool:
    """R leaves their column out of the header. Unless they are in quotes they must count the rows,
    and then not between commas, where the extra cell could come from a decimal comma."""
    if len(rows) < 2 or any(len(cells) != len(rows[0][1]) + 1 for _, cells in rows[1:]):
        return False
    names = [cells[0] for _, cells in rows[1:]]
    if all(lines[number - 1].startswith('"') for number, _ in rows):
        return len(set(names)) == len(names) and any(cells[-1] for _, cells in rows[1:])
    counted = names == [str(each + 1) for each in range(len(names))]
    return counted and separator != "," and all(cells[-1] for _, cells in rows)


def _separator(lines: list[str]) -> str:
    """The mark found on most lines. A comma comes last because it may be a decimal mark."""
    bare = [re.sub(r'"[^"]*"', "x", line).strip(" ") for line in lines]
    counts = Counter(mark for line in bare for mark in _SEPARATORS if mark in line)
    for mark in _SEPARATORS:
        if counts[mark] > 0.8 * max(counts.values(), default=0) and counts[mark] > len(bare) / 3:
            return mark
    spaced = [line for line in bare if " " in line]
    return " " if len(spaced) > max(1, len(bare) / 2) else ","


def _split(lines: list[str], separator: str, path: Path) -> Iterator[Row]:
    ended = (f"{line.strip() if separator == ' ' else line}\n" for line in lines)
    padded = (re.sub(rf'" +(?=[{re.escape(separator)}\n])', '"', line) for line in ended)
    source = ended if separator == " " else padded
    reader = csv.reader(source, delimiter=separator, skipinitialspace=True, strict=True)
    first = 1
    try:
        for row in reader:
            yield first, row
            first = reader.line_num + 1
    except csv.Error as error:
        raise MseError(f"{path}, row {first}: {error}; check its quotation marks") from None


def _parquet(content: bytes, path: Path) -> Iterator[Sheet]:
    import pyarrow as pa
    import pyarrow.parquet as pq

    file = pq.ParquetFile(pa.BufferReader(content))
    check_size(file.metadata.num_rows * file.metadata.num_columns, path)
    table = file.read()
    names = [name for name in table.column_names if not name.startswith("__index_level_")]
    columns = [table[name].to_pylist() for name in names]
    # pandas stores an index of consecutive years as a range, and not as a column.
    for index in (table.schema.pandas_metadata or {}).get("index_columns", ()):
        if isinstance(index, dict) and index["name"]:
            names.append(index["name"])
            columns.append(range(index["start"], index["stop"], index["step"]))
    rows = zip(*columns, strict=True)
    yield Sheet("", _filled(enumerate([names, *rows]), path))


def _zipped(content: bytes, path: Path) -> Iterator[Sheet]:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > _UNPACKED_BYTES:
            limit = _UNPACKED_BYTES // MEGABYTE
            raise MseError(f"{path} unpacks to more than the limit of {limit} MB; keep less in it")
        is_excel = "xl/workbook.xml" in archive.namelist()
    return _excel(content, path) if is_excel else _other_workbook(content, path)


def _excel(content: bytes, path: Path) -> Iterator[Sheet]:
    """A formula that was never calculated stays as its text, so it is not taken for a blank."""
    from openpyxl import load_workbook

    with warnings.catch_warnings(action="ignore"):
        results = load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        formulas = load_workbook(io.BytesIO(content), read_only=True)
        for sheet, written in zip(results.worksheets, formulas.worksheets, strict=True):
            sheet.reset_dimensions()
            written.reset_dimensions()
            rows = (
                [
                    formula if cell.value is None and cell.data_type == "n" else cell.value
                    for cell, formula in zip(*pair, strict=True)
                ]
                for pair in zip(sheet.iter_rows(), written.values, strict=True)
            )
            yield Sheet(sheet.title, _filled(enumerate(rows, 1), path))


def _other_workbook(content: bytes, path: Path) -> Iterator[Sheet]:
    from python_calamine import CalamineWorkbook

    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    for name in book.sheet_names:
        sheet = book.get_sheet_by_name(name)
        check_size(sheet.total_height * sheet.total_width, path)
        yield Sheet(name, _filled(enumerate(sheet.to_python(skip_empty_area=False), 1), path))
