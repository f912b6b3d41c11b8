"""Store a tiny run in the current format: `python tests/mse/store/make_stored_run.py`.

Run it once for each new format. A released format's folder must never be made again, since it
stands for what users have on their disks.
"""

import shutil
from pathlib import Path

from mse.inputs.resolving import resolve_trial
from mse.running.run import run_into_folder
from mse.store.definitions import DEFINITIONS
from mse.store.manifest import FORMAT, MANIFEST, encode_manifest, read_manifest

HERE = Path(__file__).resolve().parent
POND = HERE.parent / "running" / "pond"

if __name__ == "__main__":
    folder = HERE / f"format-{FORMAT}"
    if folder.exists():
        raise SystemExit(f"{folder} exists. Delete it first, but only if its format is unreleased.")
    procedures = {
        "Share": f"{POND}/study.py:Share",
        "Fragile": f"{POND}/rules.py:Fragile(threshold=0)",
    }
    run_into_folder(resolve_trial(f"{POND}/study.py:trial", procedures, replicates=6), folder)

    # Pickles and file names hold paths of the machine that made them.
    shutil.rmtree(folder / DEFINITIONS)
    (folder / ".lock").unlink(missing_ok=True)
    manifest = read_manifest(folder)
    for owner in (manifest["trial"], *manifest["candidates"]):
        for file in owner["files"]:
            file["file"] = Path(file["file"]).name
    (folder / MANIFEST).write_bytes(encode_manifest(manifest))
