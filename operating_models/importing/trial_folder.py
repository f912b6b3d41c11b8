"""An assessment written out as a trial file and the plain tables that it names."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mse import MseError
from operating_models.general.recruitment import equilibrium_recruits, expected_recruits
from operating_models.importing.assessment import Assessment, AtAge, Recruitment, Tables
from operating_models.importing.conditioning import Index

PROJECTION_YEARS = 30
SURVEY_SD = 0.2
ASSESSMENT_SD = 0.2
ASSESSMENT_CORRELATION = 0.5
# Each column's unit in the tables, and that unit in fish or tonnes.
UNITS = {
    "numbers": ("thousands", 1e3),
    "weight": ("kg", 1e-3),
    "catch_weight": ("kg", 1e-3),
    "discard_weight": ("kg", 1e-3),
}
DISCARDS = ("discard_share", "discard_weight")


def write_folder(folder: Path, assessment: Assessment, indices: list[Index], recent: range) -> None:
    """The assessment must have its future and its recruitment, and our kind of names."""
    tables = _tables(assessment)
    for name, table in tables.items():
        _save(table, folder / name)
    lines = [
        "format = 1",
        f"name = {_toml(folder.resolve().name)}",
        f"description = {_toml(f'Imported from {assessment.source}.')}",
        f"start_year = {assessment.years[0]}  # the past is run as it was assessed",
        f"first_year = {assessment.years.stop}",
        f"last_year = {assessment.years[-1] + PROJECTION_YEARS}",
        f"candidates = {_toml(_candidates(assessment, recent))}",
    ]
    if indices:
        observed = pd.DataFrame({f"{each.name}_index": each.observed for each in indices})
        _save(observed.sort_index().rename_axis("year"), folder / "indices.csv")
        lines.append('history = { file = "indices.csv", real_until_managed = true }')
    lines += ["", "[[models]]", 'model = "age-structured"', f"table = {_toml(list(tables))}"]
    lines += ["", "[models.set]", *_stock_settings(assessment, recent)]
    lines += ["", "[[models]]  # what rules with a forecast see. These errors are assumed"]
    lines += ['model = "shortcut-assessment"']
    lines += [f"set = {{ sd = {ASSESSMENT_SD}, correlation = {ASSESSMENT_CORRELATION} }}"]
    for index in indices:
        file = f"index_{index.name}.csv"
        _save(index.selectivity.rename_axis("age").to_frame("selectivity"), folder / file)
        lines += ["", f"[[models]]  # {index.name}_index, with the errors of its past"]
        lines += ['model = "index"', f"name = {_toml(index.name)}", f"table = {_toml(file)}"]
        lines += [f"set.{name} = {_toml(value)}" for name, value in index.settings.items()]
    (folder / "trial.toml").write_text("\n".join(lines) + "\n", encoding="utf-8")


def _tables(assessment: Assessment) -> dict[str, pd.DataFrame]:
    """A column is in the tables by year only if it ever differs from the future's."""
    future, biology = dict(assessment.future_biology), dict(assessment.biology)
    for column in ("m_before_spawning", "f_before_spawning"):
        if not future[column].any() and not biology[column].any(axis=None):
            del future[column], biology[column]
    everything = [*assessment.fleets.values(), *assessment.future_fleets.values()]
    padding = DISCARDS if any("discard_share" in each for each in everything) else ()
    fleets, fishing = {}, {}
    for name, past in assessment.fleets.items():
        ahead = assessment.future_fleets[name]
        fleets[name] = ahead | {c: ahead["selectivity"] * 0 for c in padding if c not in ahead}
        fishing[name] = past | {c: past["f"] * 0 for c in padding if c not in past}
    changing = {column for name in fleets for column in _changing(fishing[name], fleets[name])}
    by_fleet = {
        name: _long({column: past[column] for column in past if column in changing})
        for name, past in fishing.items()
    }
    tables = {"at_age.csv": pd.DataFrame(future).rename_axis("age")}
    by_year = _long({column: biology[column] for column in _changing(biology, future)})
    if len(fleets) == 1:
        (only,) = fleets
        return {
            "at_age.csv": tables["at_age.csv"].assign(**fleets[only]),
            "by_year.csv": by_year.join(by_fleet[only]),
        }
    at_age = {name: pd.DataFrame(each) for name, each in fleets.items()}
    return tables | {
        "fleets.csv": pd.concat(at_age, names=["fleet", "age"]),
        "by_year.csv": by_year,
        "fleets_by_year.csv": pd.concat(by_fleet, names=["fleet"]),
    }


def _changing(past: Tables, future: AtAge) -> list[str]:
    return [
        column
        for column, table in past.items()
        if column not in future or not np.allclose(table, future[column], rtol=1e-12, atol=0)
    ]


def _long(tables: Tables) -> pd.DataFrame:
    stacked = {name: table.stack().rename_axis(["year", "age"]) for name, table in tables.items()}
    return pd.DataFrame(stacked).sort_index()


def _save(table: pd.DataFrame, path: Path) -> None:
    """Every number has a point, so that no reader takes 1.234 for a thousand and more."""
    headers = {name: f"{name} ({unit})" for name, (unit, _) in UNITS.items()}
    scaled = {name: table[name] / scale for name, (_, scale) in UNITS.items() if name in table}
    table.assign(**scaled).rename(columns=headers).to_csv(path, float_format="%.10g")


def _candidates(assessment: Assessment, recent: range) -> list[str]:
    f = assessment.total_f().loc[recent].mean()
    if assessment.mean_f_ages:
        level = f.loc[assessment.mean_f_ages[0] : assessment.mean_f_ages[1]].mean()
    elif len(assessment.fleets) == 1:  # F is then that at selectivity 1
        level = f.max() / next(iter(assessment.future_fleets.values()))["selectivity"].max()
    else:
        level = f.max()
    rules = [f"constant-f(f={level:.3g})", f"average-catch(years={len(recent)})"]
    return rules + ["n-over-m"] * (len(assessment.years) >= 5)


def _stock_settings(assessment: Assessment, recent: range) -> list[str]:
    recruitment = assessment.recruitment
    assert recruitment is not None
    lines = [f"stock_recruit = {_toml(recruitment.curve)}  # {recruitment.source}"]
    values: dict[str, Any] = {
        **_curve(assessment, recruitment),
        "recruitment_sd": recruitment.sd,
        "recruitment_correlation": recruitment.correlation,
    }
    if not assessment.plus_group:
        values["plus_group"] = False
    if assessment.mean_f_ages:
        values["mean_f_ages"] = list(assessment.mean_f_ages)
    lines += [f"{name} = {_toml(value)}" for name, value in values.items()]
    if len(assessment.fleets) > 1:
        catches = assessment.catches().loc[recent].sum()
        if not catches.any():
            raise MseError("the recent years have no catch to share a TAC by; average more of them")
        shares = _toml(list(catches / catches.sum()))
        lines.append(f"tac_share = {shares}  # of the catch of {recent[0]}-{recent[-1]}")
    return [*lines, f"survey_sd = {SURVEY_SD}  # assumed: stock_survey is not a real survey"]


def _curve(assessment: Assessment, recruitment: Recruitment) -> Mapping[str, Any]:
    """The same curve as R0 and steepness, which belong to the future's biology."""
    curve, a, b = recruitment.curve, recruitment.a, recruitment.b
    future = assessment.future_biology
    m = future["natural_mortality"].to_numpy()
    alive = np.exp(m - m.cumsum())
    if assessment.plus_group and m[-1] > 0:
        alive[-1] /= -np.expm1(-m[-1])
    output = future["fecundity"] if "fecundity" in future else future["weight"] * future["maturity"]
    per_recruit = float((alive * np.exp(-m * future["m_before_spawning"]) * output).sum())
    recruits = equilibrium_recruits(curve, a, b, per_recruit)
    if recruits == 0:
        raise MseError(
            f"with the {curve} curve and the recent biology, the stock dies out even unfished; "
            "try another curve, or average more recent years"
        )
    steepness = expected_recruits(curve, a, b, 0.2 * recruits * per_recruit) / recruits
    if curve == "hockey-stick" or not 0.21 < steepness < 100:
        return {"curve_a": [a], "curve_b": [b]}
    return {"unfished_recruitment": recruits, "steepness": steepness}


def _toml(value: Any) -> str:
    """JSON's texts, numbers and flags are also TOML's."""
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    rounded = float(f"{value:.7g}") if isinstance(value, float) else value
    return json.dumps(rounded, ensure_ascii=False)
