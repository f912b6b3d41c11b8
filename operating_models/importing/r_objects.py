"""The S4 objects in an R file, without R. The `rdata` package parses the bytes."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from mse import MseError


@dataclass(frozen=True)
class RValue:
    """A parsed object. rdata's own conversion drops attributes, and with them FLR's units."""

    parsed: Any

    @property
    def node(self) -> Any:
        return self.parsed.referenced_object or self.parsed

    @property
    def attributes(self) -> dict[str, "RValue"]:
        return dict(_pairs(self.node.attributes))

    @property
    def kind(self) -> str:
        """Its class, if it has one."""
        return next(iter(self.texts("class")), "")

    def texts(self, attribute: str | None = None) -> list[str]:
        holder = self if attribute is None else self.attributes.get(attribute)
        if holder is None or holder.node.info.type.name != "STR":
            return []
        return [(each.value or b"").decode(errors="replace") for each in holder.node.value]

    def numbers(self) -> np.ndarray:
        """NA is NaN."""
        if self.node.info.type.name not in ("REAL", "INT", "LGL"):
            return np.array([])
        return np.ma.filled(np.ma.asarray(self.node.value).astype(float), np.nan)

    def items(self) -> list["RValue"]:
        """The elements of a list."""
        is_list = self.node.info.type.name == "VEC"
        return [RValue(each) for each in self.node.value] if is_list else []


def read_objects(path: Path) -> dict[str, RValue]:
    """Everything that has a class, by the name that R would use: `ple4`, `runs$base`."""
    from rdata.parser import parse_file

    try:
        with warnings.catch_warnings(action="ignore"):
            top = parse_file(path).object
    except OSError as error:
        raise MseError(f"{path} cannot be read: {error.strerror or error}") from None
    except Exception as error:  # the parser has many ways to refuse a file
        raise MseError(
            f"{path} cannot be read as an R file ({error or type(error).__name__}). It may be "
            "damaged, or hold functions or fitted models. Save the stock alone: "
            'saveRDS(stock, "stock.rds")'
        ) from None
    saved = dict(_pairs(top)) or {path.stem: RValue(top)}
    return {name: each for key, value in saved.items() for name, each in _within(key, value)}


def _pairs(node: Any) -> Iterator[tuple[str, RValue]]:
    while node is not None and node.info.type.name == "LIST":
        if node.tag is not None:
            yield RValue(node.tag).node.value.value.decode(errors="replace"), RValue(node.value[0])
        node = node.value[1]


def _within(name: str, value: RValue) -> Iterator[tuple[str, RValue]]:
    if value.kind:
        yield name, value
    names = value.texts("names")
    for number, item in enumerate(value.items() if value.kind != "data.frame" else []):
        label = names[number] if number < len(names) and names[number] else number + 1
        yield from _within(f"{name}${label}", item)
