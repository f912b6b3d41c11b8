"""From an assessment's files to a trial's folder, with the evidence that they were read rightly."""

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from textwrap import fill

from mse import MseError
from mse.fitting import new_folder
from mse.inputs import read_text, recording
from mse.notices import option
from mse.results import Answer
from operating_models.importing import conditioning
from operating_models.importing.assessment import Assessment, refuse
from operating_models.importing.conditioning import Index
from operating_models.importing.flr import read_flr
from operating_models.importing.lowestoft import read_lowestoft
from operating_models.importing.lowestoft_files import LowestoftFile
from operating_models.importing.replay import replay
from operating_models.importing.stock_synthesis import read_stock_synthesis
from operating_models.importing.trial_folder import write_folder

PathLike = str | os.PathLike[str]
R_FILES = (".rdata", ".rda", ".rds")


def import_assessment(
    source: PathLike,
    out: PathLike,
    *,
    recent_years: int = 3,
    recruitment: str | None = None,
    mean_f_ages: tuple[int, int] | None = None,
    name: str | None = None,
    indices: Sequence[PathLike] = (),
    pool_sexes: bool = False,
) -> Answer:
    """Write `out/trial.toml` and its tables, and return our replay beside the assessment.

    Args:
        source: Stock Synthesis's Report.sso or its folder, an R file that holds an FLStock, or a
            folder of Lowestoft files with the fitted numbers and F.
        out: A new or empty folder.
        recent_years: How many of the last years the future is a mean of.
        recruitment: The curve to fit. By default the assessment's own, or else a hockey stick.
        mean_f_ages: The first and last age that F is a mean over. By default an FLStock's own.
        name: Which FLStock, if the file holds several.
        indices: R files of FLIndex objects.
        pool_sexes: Average the sexes of a Stock Synthesis model in which they die at different
            rates. That is an approximation, so without this they are refused.
    """
    path, folder = Path(source).expanduser(), Path(out).expanduser()
    if recent_years < 1:
        raise MseError(f"{option('recent_years')} must be 1 or more, not {recent_years}")
    files = [indices] if isinstance(indices, str | os.PathLike) else indices
    with recording():
        if path.suffix.lower() in R_FILES and not path.is_dir():
            assessment = read_flr(path, name, [Path(file).expanduser() for file in files])
        elif name or files:
            raise MseError(f"{option('name' if name else 'indices')} is only for an R file")
        else:
            assessment = _read(path, recent_years, pool_sexes, own_curve=not recruitment)
    assessment.mean_f_ages = mean_f_ages or assessment.mean_f_ages
    assessment.source = _printable(assessment.source)
    existed = folder.exists()
    new_folder(folder, "imported")
    try:
        recent = assessment.years[-recent_years:]
        surveys = _condition(assessment, recent, recruitment)
        write_folder(folder, assessment, surveys, recent)
        table, evidence = replay(folder / "trial.toml", assessment)
        table.to_csv(folder / "replay.csv", index=False)
    except BaseException as error:
        for file in folder.iterdir():
            file.unlink()
        if not existed:
            folder.rmdir()
        if isinstance(error, MseError):
            raise MseError(f"{path} cannot be imported: {error}") from None
        raise
    notes = list(map(_printable, assessment.notes))
    with (folder / "trial.toml").open("a", encoding="utf-8") as trial:
        trial.write("\n")
        for note in notes:
            trial.write(fill(note, 100, initial_indent="# ", subsequent_indent="# ") + "\n")
    done = f"Wrote {folder / 'trial.toml'}, which manages from {assessment.years.stop}."
    title = f"Our replay beside {assessment.source}, in tonnes"
    return Answer(title, table, [*evidence, *notes, done])


def _printable(text: str) -> str:
    """Names come from the user's files, and go into a comment and to a terminal."""
    return "".join(each if each.isprintable() else "?" for each in text)


def _read(path: Path, recent: int, pool_sexes: bool, own_curve: bool) -> Assessment:
    if path.is_dir():
        reports = [each for each in path.iterdir() if each.name.lower().startswith("report.sso")]
        path = min(reports, default=path)
    if path.is_dir():
        return read_lowestoft(path)
    text = read_text(path)
    if (old := re.match(r"(?:SS-|#)V(3\.\d\d)", text)) and float(old[1]) < 3.24:
        raise MseError(f"{path} is from Stock Synthesis {old[1]}; we read 3.24 and 3.30")
    if "\nTIME_SERIES" in text.replace("\n ", "\n") or text.startswith("#V3."):
        return read_stock_synthesis(text, path, recent, pool_sexes, own_curve)
    if LowestoftFile.read(path).code is not None:
        raise MseError(f"{path} is one Lowestoft file; name the folder that holds them all")
    raise MseError(
        f"{path} is not Stock Synthesis's Report.sso, an R file (.RData, .rda or .rds) or a "
        "folder of Lowestoft files"
    )


def _condition(assessment: Assessment, recent: range, curve: str | None) -> list[Index]:
    """Fill in what the assessment leaves open, and name its fleets and surveys in our way."""
    notes, ages = assessment.notes, assessment.ages
    if ages[0] == 0 and (assessment.spawning_per_fish()[0] > 0).any():
        refuse("It", ["spawners at age 0, which would be their own parents"])
    if not assessment.future_biology:
        assessment.future_biology = conditioning.recent_biology(assessment, recent)
        assessment.future_fleets = conditioning.recent_fleets(assessment, recent)
        notes.append(
            f"The future has the mean biology and selectivity of {recent[0]}-{recent[-1]}."
        )
    if curve or assessment.recruitment is None:
        fitted = conditioning.fit_recruitment(assessment, curve or "hockey-stick")
        assessment.recruitment = fitted
        notes.append(
            f"Recruitment is our own {fitted.curve} curve, {fitted.source}, with a log sd of "
            f"{fitted.sd:.2f}. {option('recruitment')} chooses another."
        )
    if span := assessment.mean_f_ages:
        notes.append(f"F is the mean over ages {span[0]}-{span[1]}.")
    else:
        notes.append(f"F is that of fully selected fish. {option('mean_f_ages')} makes it a mean.")
    names = conditioning.identifiers(list(assessment.fleets), "fleet", set())
    assessment.fleets = dict(zip(names, assessment.fleets.values(), strict=True))
    assessment.future_fleets = dict(zip(names, assessment.future_fleets.values(), strict=True))
    if len(assessment.forecast_catches.columns):
        assessment.forecast_catches.columns = names
    indices = []
    given = [survey.name for survey in assessment.surveys]
    names = conditioning.identifiers(given, "survey", {"stock", "assessment"})
    for name, survey in zip(names, assessment.surveys, strict=True):
        index = conditioning.fit_index(assessment, replace(survey, name=name))
        if isinstance(index, str):
            notes.append(f"Left out: the index {survey.name}, because {index}.")
        else:
            indices.append(index)
    if indices:
        series = ", ".join(f"{index.name}_index" for index in indices)
        notes.append(f"Rules can read {series}, each with its real past.")
    notes.append(
        "Every replicate starts from the same estimate. numbers_sd, draws and scenarios add the "
        "assessment's uncertainty."
    )
    return indices
