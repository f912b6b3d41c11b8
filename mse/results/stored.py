"""A run folder, opened as pandas frames. Opening one runs none of the code stored in it."""

import os
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
import pyarrow as pa

from mse.errors import MseError, suggest
from mse.results.comparison import trade_off
from mse.results.printing import Format
from mse.statistics.tally import Tally
from mse.store.manifest import read_manifest
from mse.store.parquet import decode
from mse.store.shards import Shard, finished_shards, grouped, merged_tally
from mse.store.staging import checksum
from mse.store.summary import SUMMARY, summarise

if TYPE_CHECKING:
    from mse.results.report.figure import Figure
    from mse.trial import Trial

REPLAYED = 8
KEY_COLUMNS = {
    "replicates": ["scenario", "procedure", "replicate"],
    "trajectories": ["scenario", "procedure", "replicate", "year"],
}


def load(folder: str | os.PathLike[str]) -> "Results":
    """Open the results in a folder made by `mse run`, finished or not."""
    return Results(Path(folder).expanduser())


def opened(run: "Results | str | os.PathLike[str]") -> "Results":
    return run if isinstance(run, Results) else load(run)


class Results:
    """What a folder held when it was opened. Whatever is read is checked against its checksum."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._place = folder.resolve()
        self.manifest = read_manifest(folder)
        self._trial = self.manifest["trial"]
        self.name: str = self._trial["name"]
        self.description: str = self._trial["description"]
        self.seed: int = self.manifest["seed"]
        self.years = range(self._trial["first_year"], self._trial["last_year"] + 1)
        candidates = self.manifest["candidates"]
        self.failures = {each["label"]: each["failure"] for each in candidates if each["failure"]}
        self._keys = {each["label"]: each["key"] for each in candidates if not each["failure"]}
        self._scenarios = {each["name"]: n for n, each in enumerate(self._trial["scenarios"])}
        self.shards = finished_shards(folder, self._keys.values())
        self._groups = grouped(self.shards)
        self._present = {key for _, key in self._groups}
        self._stored_summary = self._read_summary()

    def _read_summary(self) -> bytes | None:
        with suppress(FileNotFoundError):
            content = (self.folder / SUMMARY).read_bytes()
            found = {"checksum": checksum(content), "shards": len(self.shards)}
            if found == self.manifest["summary"]:
                return content
        return None

    @cached_property
    def summary(self) -> pd.DataFrame:
        """Columns scenario, procedure, statistic, value, se and replicates."""
        content = self._stored_summary or summarise(self._place, self.manifest, self.shards)
        return decode(content).to_pandas()

    @property
    def procedures(self) -> list[str]:
        """The labels of the candidates that have results, no fishing first."""
        return [label for label, key in self._keys.items() if key in self._present]

    @cached_property
    def progress(self) -> pd.DataFrame:
        """Replicates done and wanted, for each scenario and each candidate that has not failed."""
        wanted = self._trial["replicates"]
        rows = [
            (name, label, sum(shard.size for shard in self._groups.get((index, key), ())), wanted)
            for index, name in enumerate(self._scenarios)
            for label, key in self._keys.items()
        ]
        return pd.DataFrame(rows, columns=["scenario", "procedure", "done", "wanted"])

    @cached_property
    def complete(self) -> bool:
        """Whether every candidate that has not failed has all its replicates."""
        return bool((self.progress["done"] == self.progress["wanted"]).all())

    @property
    def notes(self) -> list[str]:
        """What a reader of these results must be told."""
        notes = list(self._trial.get("cautions", []))
        if not self.complete:
            done, wanted = self.progress[["done", "wanted"]].sum()
            behind = self.progress[self.progress["done"] < self.progress["wanted"]]
            labels = list(behind["procedure"].unique())
            remedy = "Repeat the run to finish it."
            if self.manifest["stopped"]:
                remedy = f"It stopped because {self.manifest['stopped']}"
            elif len(labels) < len(self._keys):
                remedy = f"To finish it, run {', '.join(labels)} into this folder again."
            notes.append(f"This run is partial: {done:,} of {wanted:,} simulations done. {remedy}")
        return notes + [
            f"{label} failed and has no results: {why}" for label, why in self.failures.items()
        ]

    def read(
        self,
        table: str,
        scenario: str | None = None,
        procedure: str | None = None,
        columns: list[str] | None = None,
    ) -> pd.DataFrame:
        """Part of "replicates" or "trajectories", without reading the rest."""
        if table not in KEY_COLUMNS:
            raise MseError(f"{table} is not a table; {suggest(table, KEY_COLUMNS)}")
        known = self._trial["statistics" if table == "replicates" else "series"]
        keys, names = KEY_COLUMNS[table], [entry["name"] for entry in known]
        if columns is not None:
            columns = [name for name in dict.fromkeys(columns) if name not in keys]
            for name in columns:
                if name not in names:
                    raise MseError(f"{name} is not a column of {table}; {suggest(name, names)}")
        wanted = [*keys, *(names if columns is None else columns)]
        return self._read(table, self._select(scenario, procedure), wanted)

    @property
    def replicates(self) -> pd.DataFrame:
        """A row for each scenario, procedure and replicate, and a column for each statistic."""
        return self.read("replicates")

    @property
    def trajectories(self) -> pd.DataFrame:
        """A row for each year of the first replicates, and a column for each series."""
        return self.read("trajectories")

    def drawn(self, scenario: str | None = None) -> pd.DataFrame:
        """The parameters that vary among the first replicates of a scenario, or of the first."""
        shards = self._select(next(iter(self._scenarios)) if scenario is None else scenario, None)
        rows = self._read("drawn", shards, ["replicate", "parameter", "value"])
        table = rows.pivot(index="replicate", columns="parameter", values="value")
        return table[list(rows["parameter"].unique())].rename_axis(columns=None)

    def tally(self, scenario: str, procedure: str) -> Tally | None:
        shards = self._select(scenario, procedure)
        return merged_tally(self._place, shards) if shards else None

    def _select(self, scenario: str | None, procedure: str | None) -> list[Shard]:
        if scenario is not None and scenario not in self._scenarios:
            raise MseError(f"{scenario} is not a scenario; {suggest(scenario, self._scenarios)}")
        if procedure in self.failures:
            raise MseError(f"{procedure} failed and has no results: {self.failures[procedure]}")
        if procedure is not None and procedure not in self._keys:
            raise MseError(f"{procedure} is not in this run; {suggest(procedure, self._keys)}")
        indices = self._scenarios.values() if scenario is None else [self._scenarios[scenario]]
        keys = self._keys.values() if procedure is None else [self._keys[procedure]]
        return [
            each for index in indices for key in keys for each in self._groups.get((index, key), ())
        ]

    def _read(self, table: str, shards: list[Shard], columns: list[str]) -> pd.DataFrame:
        contents = (shard.table(self._place, table) for shard in shards)
        parts = [decode(content, columns) for content in contents if content is not None]
        return pa.concat_tables(parts).to_pandas() if parts else pd.DataFrame(columns=columns)

    @property
    def scenarios(self) -> pd.DataFrame:
        """Each scenario's weight, role, description and settings."""
        table = _by_name(self._trial["scenarios"])
        return table[["weight", "role", "description", "settings"]].astype({"weight": float})

    @property
    def statistics(self) -> pd.DataFrame:
        """How each statistic describes itself."""
        return _by_name(self._trial["statistics"])

    @property
    def series(self) -> pd.DataFrame:
        """Each stored series' unit and kind."""
        return _by_name(self._trial["series"])

    @property
    def history(self) -> pd.DataFrame:
        """The real values that came before the projection, by year."""
        columns = {
            name: pd.Series({int(year): value for year, value in values.items()}, dtype=float)
            for name, values in self._trial["history"].items()
        }
        return pd.DataFrame(columns).sort_index().rename_axis("year")

    @property
    def parameters(self) -> pd.DataFrame:
        """The models' parameters in each scenario, and each candidate's, with their provenance."""
        owners = [
            (scenario["name"], None, self._trial["parameters"] | scenario["parameters"])
            for scenario in self._trial["scenarios"]
        ] + [(None, each["label"], each["parameters"]) for each in self.manifest["candidates"]]
        fields = ["value", "unit", "provenance", "source"]
        rows = [
            (scenario, label, path, *(parameter[field] for field in fields))
            for scenario, label, parameters in owners
            for path, parameter in parameters.items()
        ]
        columns = ["scenario", "procedure", "parameter", *fields]
        return pd.DataFrame(rows, columns=columns, dtype=object)

    @property
    def tuned(self) -> pd.DataFrame:
        """What was tuned to what: a row for each tuned candidate and target."""
        rows = [
            {"procedure": each["label"], **each["tuned"], **target}
            for each in self.manifest["candidates"]
            for target in each.get("tuned", {}).get("targets", ())
        ]
        columns = ["procedure", "statistic", "target", "asked", "tolerance", "met"]
        return pd.DataFrame(rows, columns=[*columns, "values", "replicates"])

    def trial(self) -> "Trial":
        """The trial as it was run, with its candidates. This runs code stored in the folder."""
        from mse.store.definitions import stored_trial

        return stored_trial(self._place, self.manifest, self._first_rows)

    def _first_rows(self) -> pd.DataFrame:
        first = [shard for shard in self.shards if shard.start == 0]
        names = [entry["name"] for entry in self._trial["statistics"]]
        stored = self._read("replicates", first, [*KEY_COLUMNS["replicates"], *names])
        return stored[stored["replicate"] < REPLAYED]

    def table(self, **options: Any) -> pd.DataFrame:
        """The trade-off table, with the options of `mse table`."""
        return trade_off.table(self, **options)

    def figure(self, name: str = "trade-off", **options: Any) -> "Figure":
        """A figure of the report, to display or save, with the options of `mse report`."""
        from mse.results.report.contents import Contents

        return Contents(self, **options).figure(name)

    def report(
        self, out: str | os.PathLike[str] | None = None, *, force: bool = False, **options: Any
    ) -> Path:
        """Write the page of `mse report`, and return its path."""
        from mse.results.report.contents import Contents
        from mse.results.report.document import PAGE, write_page

        path = self.folder / PAGE if out is None else Path(out).expanduser()
        write_page(Contents(self, **options), path, force)
        return path

    def _repr_html_(self) -> str:
        return trade_off.as_html(self)

    def __str__(self) -> str:
        text, notes = trade_off.as_text(self, Format.text)
        return "\n".join(filter(None, [text, *notes]))

    def __repr__(self) -> str:
        state = "" if self.complete else ", partial"
        return f"<Results of {self.name} in {self.folder}: {', '.join(self.procedures)}{state}>"


def _by_name(entries: list[dict[str, Any]]) -> pd.DataFrame:
    columns = None if entries else ["name"]
    return pd.DataFrame(entries, columns=columns, dtype=object).set_index("name")
