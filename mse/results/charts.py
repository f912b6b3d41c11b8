"""The colours of every chart, and saving one as PNG, SVG or PDF."""

import struct
import zlib
from pathlib import Path
from typing import Any

from mse.errors import MseError
from mse.results.destination import SIGNATURE, replacing

# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
BLUE, VERMILION, GREEN, PINK = "#0072B2", "#D55E00", "#009E73", "#CC79A7"
ORANGE, SKY, BLACK = "#E69F00", "#56B4E9", "#000000"
COLOURS = [BLUE, VERMILION, GREEN, PINK, ORANGE, SKY, BLACK]
GREY = "#595959"

FORMATS = ("png", "svg", "pdf")


def format_of(path: Path) -> str:
    if (kind := path.suffix.lower().removeprefix(".")) not in FORMATS:
        raise MseError(f"{path}: end the name with .png, .svg or .pdf")
    return kind


def render(chart: Any, kind: str) -> bytes:
    """An Altair chart or a Vega-Lite specification, as a signed file of one of the FORMATS."""
    import vl_convert

    spec = chart if isinstance(chart, dict) else chart.to_dict()
    signature = SIGNATURE.encode()
    if kind == "svg":
        drawing = vl_convert.vegalite_to_svg(spec, allowed_base_urls=[]).encode()
        return drawing + b"\n<!-- " + signature + b" -->\n"
    if kind == "pdf":
        document = vl_convert.vegalite_to_pdf(spec, allowed_base_urls=[])
        body, keyword, end = document.rpartition(b"startxref")
        return body + b"% " + signature + b"\n" + keyword + end
    image = vl_convert.vegalite_to_png(spec, scale=2, allowed_base_urls=[])
    text = b"tEXtSoftware\0" + signature
    chunk = struct.pack(">I", len(text) - 4) + text + struct.pack(">I", zlib.crc32(text))
    # The last 12 bytes are the chunk that ends every PNG.
    return image[:-12] + chunk + image[-12:]


def save_chart(chart: Any, path: Path) -> None:
    """Write a chart in the format that the file's name asks for."""
    content = render(chart, format_of(path))
    with replacing(path) as partial:
        partial.write_bytes(content)
