"""Bringing a trial of the fishery up to the end of new data: what must be fitted, and to what."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from math import isnan
from pathlib import Path
from statistics import fmean
from typing import Any

from mse import MseError, Scenario, Trial, suggest
from mse.fitting import DRAWS, Fit, FittedTrial, Problem, write_fit, write_trial
from mse.inputs import STARTING_NUMBERS, resolve_trial
from mse.notices import spans
from operating_models.areas.fit import results as area_results
from operating_models.areas.fit.likelihood import AreaProblem
from operating_models.areas.fleet import AreaFleet
from operating_models.areas.sardine import SouthSardine, WestSardine, WholeCoast
from operating_models.fish.fit import results
from operating_models.fish.fit.likelihood import StockProblem
from operating_models.fish.fit.observations import (
    SPECIES,
    Observations,
    Series,
    overlaid,
    read_series,
)
from operating_models.fish.fit.priors import BIOLOGY, Assumptions
from operating_models.fish.fleet import Fleet
from operating_models.robben.colony import RobbenColony
from operating_models.robben.fit.likelihood import RobbenProblem
from operating_models.robben.fit.workflow import robben_problem
from operating_models.robben.west_coast import SHARES, WestCoast

TRIALS = {False: ("omp13", "sardine-anchovy"), True: ("west-south", "west-south-fish")}
"""With and without penguins, by whether the sardine have two areas."""

LONGEST_CARRIED = 3  # years after the last known catch
FEWEST_SHARES = 5
MODELS = {"fleet": Fleet, **SPECIES}
AREA_MODELS = {
    "fleet": AreaFleet,
    "sardine": WholeCoast,
    "sardine_west": WestSardine,
    "sardine_south": SouthSardine,
}


@dataclass(frozen=True)
class Request:
    """The options of `mse fit sardine` and `mse fit anchovy`."""

    species: str
    settings: Mapping[str, Any]
    data: Path | None = None
    penguins: Path | None = None
    trial: str | None = None
    first_year: int | None = None
    last_year: int | None = None
    areas: bool = False


class Renewal:
    """All the models of a trial start in one year, so moving that year refits them all.

    Making one checks everything that can be checked before the fits.
    """

    def __init__(self, request: Request) -> None:
        self.request = request
        self.notes: list[str] = []
        self._scenarios: list[Scenario] = []
        self._given: dict[str, Series] = {}
        self._unread = ""
        if request.data is not None:
            self._given, ignored = read_series(request.data, request.species)
            if ignored:
                self._unread = f"Columns not read as fish data: {', '.join(ignored)}."
                self.notes.append(self._unread)
        sardine = self._given.get("sardine", {})
        self._areas = request.areas or "west_catch" in sardine
        if request.trial and not self._areas:
            self._areas = any(type(m) is WestSardine for m in resolve_trial(request.trial).models)
        self.start_year = self._last_year() + 1
        self.extends, self.base = self._trial()
        self._moves = self.start_year != self.base.simulated_years.start
        self._models: dict[str, Any] = {m.name: m for m in self.base.models_in(Scenario(""))}
        fitted = [request.species, *(each for each in SPECIES if each != request.species)]
        if not self._moves and fitted[1] not in self._given:
            fitted.pop()
        fitted += ["robben"] if request.penguins else []
        self._check_models(fitted)
        settings = self._settings_by_model(fitted)
        self._west, colony = dict(sardine.get("west_survey", {})), None
        if request.penguins:
            colony = robben_problem(
                request.penguins, self.start_year, settings["robben"], sardine=self._west
            )
            surveys = colony.history()["sardine_west_survey"]
            self._west |= {year: tonnes for year, tonnes in surveys.items() if not isnan(tonnes)}
        self.problems: dict[str, Problem] = {
            name: self._stock(name, settings[name]) for name in fitted if name in SPECIES
        }
        if colony is not None:
            self.problems["robben"] = colony
            self.notes += colony.assumptions.notes
            if colony.data.years.stop > self.start_year:
                self.notes.append(
                    f"The counts to {colony.data.years[-1]} are all fitted, but the trial starts "
                    f"in {self.start_year}, where the fit of the fish ends."
                )
        self._recent_shares()
        self._mention_scenarios(self._with_areas(fitted))
        self._settings: dict[str, Any] = {}
        self._history: dict[str, Mapping[int, float]] = {}

    def record(self, name: str, fit: Fit, folder: Path) -> None:
        """Write one fit in a folder of its own, and keep what the trial needs from it."""
        problem, own = fit.problem, folder / name
        own.mkdir()
        write_fit(fit, own, self.start_year)
        self.notes += fit.doubts
        if isinstance(problem, RobbenProblem):
            self._settings |= problem.held_parameters(self._models[name])
            self._history = problem.history() | self._history
        elif isinstance(problem, StockProblem):
            results.assumptions_table(problem).to_csv(own / "priors.csv", index=False)
            if fit.converged:
                draws = fit.draws(DRAWS)
                found: Any = area_results if isinstance(problem, AreaProblem) else results
                estimated = found.yearly(problem, draws)
                estimated.to_csv(own / "years.csv", float_format="%.0f")
                tacs = self.base.history.get(f"{name}_tac", {})
                self._settings |= found.trial_settings(problem)
                self._history |= found.trial_history(problem, estimated, tacs)
                self.notes += found.caveats(problem, draws)

    def write(self, folder: Path, seed: int) -> None:
        """The trial file, once every fit is recorded and has converged."""
        titles = "; ".join(problem.title for problem in self.problems.values())
        write_trial(
            folder,
            FittedTrial(
                self.extends,
                self.start_year,
                self._settings,
                self._history,
                scenarios=self._scenarios,
                notes=self.notes,
            ),
            f"Fitted with seed {seed}: {titles}.",
            [f"{name}/draws.csv" for name in self.problems],
        )

    def _last_year(self) -> int:
        """The last with a November survey or a catch."""
        given = [*self._given.values()]
        if self._areas or not any(series.keys() & {"survey", "catch"} for series in given):
            given.append(vars(overlaid(self.request.species, {})))
        last = max(
            max(series.get(name) or [0])
            for series in given
            for name in ("survey", "catch", "west_survey")
        )
        return last if self.request.last_year is None else self.request.last_year

    def _trial(self) -> tuple[str, Trial]:
        with_penguins, without = TRIALS[self._areas]
        name = self.request.trial or with_penguins
        trial = resolve_trial(name)
        colony_is_ready = self.request.penguins or trial.simulated_years.start == self.start_year
        if not (self.request.trial or colony_is_ready):
            self.notes.append(
                f"The trial has no penguins, whose numbers are for {trial.simulated_years.start}; "
                f"--penguins FILE fits them to {self.start_year - 1} too."
            )
            return without, resolve_trial(without)
        return name, trial

    def _check_models(self, fitted: list[str]) -> None:
        with_penguins, without = TRIALS[self._areas]
        kinds = MODELS | (AREA_MODELS if self._areas else {})
        kinds |= {"robben": RobbenColony} if "robben" in fitted else {}
        of = " for two areas" if self._areas else ""
        for name, kind in kinds.items():
            if type(self._models.get(name)) is not kind:
                raise MseError(
                    f"{self.extends} does not have the built-in {name} model{of}; "
                    f"give a --trial that extends {with_penguins}, or leave --trial out"
                )
        fitted = self._with_areas(fitted)
        old = self.base.simulated_years.start
        for name, model in self._models.items():
            dated = any(path.endswith(STARTING_NUMBERS) for path in model.parameters())
            if self._moves and dated and name not in fitted:
                remedy = "fit it too with --penguins FILE, " if type(model) is RobbenColony else ""
                raise MseError(
                    f"the fit ends in {self.start_year - 1}, but {name} in {self.extends} starts "
                    f"in {old}; {remedy}end the fit with --last-year {old - 1}, or give a --trial "
                    f"without it, such as {without}"
                )
        drawn = {path for table in self.base.draws for path in table.columns}
        for path in drawn & {f"{name}.{each}" for name in fitted for each in BIOLOGY}:
            raise MseError(
                f"{self.extends} takes {path} from a table of draws, but the fit holds it at one "
                "value; give a --trial without that column"
            )

    def _with_areas(self, fitted: list[str]) -> list[str]:
        by_area = self._areas and "sardine" in fitted
        return [*fitted, "sardine_west", "sardine_south"] if by_area else fitted

    def _settings_by_model(self, fitted: list[str]) -> dict[str, dict[str, Any]]:
        """A name with no model before it is of the species that was asked for."""
        settings: dict[str, dict[str, Any]] = {name: {} for name in fitted}
        for path, value in self.request.settings.items():
            model, _, name = path.rpartition(".")
            model = model or self.request.species
            if model not in settings:
                raise MseError(
                    f"--set {path}: {model} is not fitted here; {suggest(model, fitted)}"
                )
            if name in settings[model]:
                raise MseError(f"--set gives {model}.{name} twice; keep one")
            settings[model][name] = value
        return settings

    def _stock(self, species: str, settings: Mapping[str, Any]) -> StockProblem:
        request, given = self.request, self._given.get(species, {})
        data = overlaid(species, given)
        first = min(data.survey) if request.first_year is None else request.first_year
        years = range(first, self.start_year)
        if species != request.species and not given:
            self.notes.append(f"{species.capitalize()} is fitted too, to start in {years.stop}.")
        data = self._with_every_catch(species, data, years[1:])
        used = [
            f"{name} {covered}"
            for name, series in given.items()
            if (covered := spans(series.keys() & set(years)))
        ]
        if used:
            self.notes.append(
                f"{species.capitalize()} from {request.data}: {'; '.join(used)}. "
                "Any other data are the shipped ones."
            )
        if species == "sardine":
            data = replace(data, west_survey=data.west_survey | self._west)
            if self._areas:
                west, fleet = self._models["sardine_west"], self._models["fleet"]
                return AreaProblem(west, settings, fleet, data, years)
        assumptions = Assumptions(self._models[species], settings)
        return StockProblem(assumptions, self._models["fleet"], data, years)

    def _with_every_catch(self, species: str, data: Observations, years: range) -> Observations:
        """A user's own catches that stop long before the surveys are more likely a slip."""
        unknown = sorted(set(years) - data.catch.keys())
        own = species == self.request.species or "catch" in self._given.get(species, {})
        if not unknown or unknown[0] < min(data.catch):
            return data
        if own and years[-1] - max(data.catch) > LONGEST_CARRIED:
            raise MseError(
                f"{species}_catch is unknown for {spans(unknown)}; give each year's catch (0 if "
                f"there was none), or end the fit earlier with --last-year. {self._unread}".strip()
            )
        data = data.with_every_catch(years)
        mean = fmean(data.catch[year] for year in unknown)
        self.notes.append(
            f"ASSUMED: {species} catches of {mean:,.0f} t a year in {spans(unknown)}, from the "
            f"years around them. Give {species}_catch (0 if there was none) and {species}_survey "
            f"before you trust any result that depends on {species}."
        )
        return data

    def _recent_shares(self) -> None:
        """A scenario in which the sardine are spread as in the user's surveys."""
        sardine = self.problems.get("sardine")
        if not isinstance(sardine, StockProblem):
            return
        shares = {
            year: west / sardine.data.survey[year]
            for year, west in sorted(self._west.items())
            if year > max(SHARES) and year in sardine.data.survey
        }
        drawn = type(self._models.get("west")) is WestCoast
        impossible = spans(year for year, share in shares.items() if share > 1)
        if impossible and (drawn or self._areas):
            then = "the western share is taken as 1" if drawn else "each is fitted as it stands"
            self.notes.append(
                f"CHECK: sardine_west is above the whole coast's survey in {impossible}; {then}."
            )
        if not drawn or len(shares) < FEWEST_SHARES:
            return
        name, later = f"west-{min(shares)}-{max(shares)}", [min(s, 1.0) for s in shares.values()]
        said = f"The share of sardine west of Cape Agulhas is drawn from {spans(shares)}."
        kept = [Scenario(each.name) for each in self.base.scenarios if each.name != name]
        self._scenarios = [Scenario(name, {"west.later_shares": later}, description=said), *kept]
        self.notes.append(f"The scenario {name} is added. {said}")

    def _mention_scenarios(self, fitted: list[str]) -> None:
        if changing := [
            scenario.name
            for scenario in self.base.scenarios
            if any(path.partition(".")[0] in fitted for path in scenario.settings)
        ]:
            self.notes.append(
                f"These scenarios are not refitted: {', '.join(changing)}. Their dates stay as "
                "they were, and the draws replace any fitted value that they set; check each."
            )
