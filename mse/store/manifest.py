"""Read and write `manifest.json`, which says what a folder's numbers came from."""

import json
from pathlib import Path
from typing import Any

from mse.errors import MseError
from mse.store.staging import checksum

FORMAT = 2
"""Its files are those of format 1, but a statistic may have keys that format 1's readers refuse."""
MANIFEST = "manifest.json"
TRIAL = "trial"
"""Stands for the trial itself where a candidate's key might."""

Manifest = dict[str, Any]


class NewerFormat(MseError):
    """The folder is sound, but from a later release."""


def read_manifest(folder: Path) -> Manifest:
    path = folder / MANIFEST
    if not path.is_file():
        problem = f"has no {MANIFEST}" if folder.is_dir() else "is not a folder"
        inside = sorted(found.parent for found in folder.glob(f"*/{MANIFEST}"))
        remedy = f"did you mean {inside[0]}?" if inside else "give a folder that `mse run` made"
        raise MseError(f"{folder} {problem}; {remedy}")
    try:
        manifest = json.loads(path.read_bytes())
        newer = manifest["format_version"] > FORMAT
        sound = newer or manifest.pop("checksum") == _checksum(manifest)
    except (ValueError, KeyError, TypeError):
        newer = sound = False
    if newer:
        raise NewerFormat(
            f"{folder} is in format {manifest['format_version']}, and this release reads formats "
            f"up to {FORMAT}; upgrade benguela-mse"
        )
    if not sound:
        raise MseError(
            f"{path} is damaged, edited or not ours; restore it, or repeat the run, "
            "which writes it again"
        )
    return manifest


def encode_manifest(manifest: Manifest) -> bytes:
    text = json.dumps({**manifest, "checksum": _checksum(manifest)}, indent=1, allow_nan=False)
    return text.encode() + b"\n"


def _checksum(manifest: Manifest) -> str:
    return checksum(json.dumps(manifest).encode())
