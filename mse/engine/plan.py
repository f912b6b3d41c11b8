"""A trial's scenario laid out for running: who acts when, and on which rows."""

import math
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mse.compiler.frame import Surroundings
from mse.components.declarations import Input, month_number
from mse.components.fingerprint import fingerprint
from mse.components.model import Model
from mse.components.procedure import Procedure
from mse.engine import spelling
from mse.engine.draws import checked_columns, worked_out
from mse.engine.layout import Layout, Moment
from mse.engine.past import Past
from mse.engine.plain import Runner
from mse.engine.steps import DISTRUSTED, Step, structure
from mse.engine.wiring import wire
from mse.errors import MseError, suggest
from mse.trial import Candidate, Scenario, Trial

Decided = dict[Hashable, dict[str, dict[str, Step]]]
"""Candidates' steps by label, for each set of surroundings. One trial's plans can share them."""


class Plan:
    """Everything that can be checked is checked here, before any replicate runs.

    `drawing` and `starting` happen once. `lead_in` is a year without a procedure, and `year` a
    managed year for each candidate.
    """

    def __init__(
        self,
        trial: Trial,
        scenario: Scenario,
        varying: Collection[str] = (),
        keep: Collection[str] | None = None,
        decided: Decided | None = None,
    ) -> None:
        self.trial, self.scenario, self.keep = trial, scenario, keep
        self.models = trial.models_in(scenario)
        self.parameters = {
            f"{model.name}.{path}": parameter
            for model in self.models
            for path, parameter in model.parameters().items()
        }
        self.draws = [
            (table.name, checked_columns(table, self.parameters))
            for table in trial.draws_in(scenario)
        ]
        varying = [*varying, *trial.catchability.values()]
        for path in varying:
            if path not in self.parameters:
                raise MseError(f"{path} is not a parameter; {suggest(path, self.parameters)}")
        supplied = {*varying, *(path for _, columns in self.draws for path in columns)}
        declared = wire(self.models)
        self._sizes = {name: each.size for name, each in declared.items() if each.size is not None}
        code_of = cache(fingerprint)
        self.varying: dict[str, list[str]] = {}
        self.worked_out: list[tuple[Model, list[str], list[str]]] = []
        model_steps = {
            model.name: self._steps_of(model, structure(model, code_of), supplied)
            for model in self.models
        }
        every = [step for steps in model_steps.values() for step in steps.values()]
        yearly = {name for step in every if step.name not in ONCE for name in _outputs(step)}
        started = {name for step in every if step.name in ONCE for name in _outputs(step)}
        self.series = {
            name: each if name in yearly or each.kind == "advised" else replace(each, record=False)
            for name, each in declared.items()
        }
        self.unwritten = {n for n, s in declared.items() if s.kind != "advised"} - yearly
        self.advice = {name for name, each in declared.items() if each.kind == "advised"}
        self.visible = [
            name
            for name, each in declared.items()
            if each.kind != "true" and name not in self.unwritten
        ]
        self.past = Past(trial, self.models, declared)
        self.history = self.past.history
        self.decisions = self._decide(code_of, {} if decided is None else decided)
        self.steps = [*every, *(s for each in self.decisions.values() for s in each.values())]
        self.layout = self._lay_out(started)
        self._schedule(model_steps)
        for moment in (*self.drawing, *self.starting, *self.lead_in):
            self.past.check_model(moment)
        self._unobserved = list(self.past.cautions(chain(*self.year.values())))

    def _steps_of(self, model: Model, kind: Hashable, supplied: Collection[str]) -> dict[str, Step]:
        if model.parts():
            raise MseError(f"{model.name} holds another component; list each model in the trial")
        once = [name for name in ONCE if getattr(type(model), name) is not getattr(Model, name)]
        if not model.steps() and not once:
            raise MseError(f'{model.name} has no step; mark a method with @step("january")')
        inputs = {n: model.series_of(n) for n, p in model.ports().items() if isinstance(p, Input)}
        sizes = {n: size for n in inputs if (size := self._sizes.get(inputs[n])) is not None}
        parameters = list(model.parameters())
        given = [p for p in parameters if f"{model.name}.{p}" in supplied]
        drawn = worked_out(model, given, self.trial.catchability.values())
        self.worked_out += [(model, given, sorted(drawn))] if drawn else []
        while True:  # a parameter that varies may lead `draw` to set another
            varying = [p for p in parameters if p in drawn or p in given]
            surroundings = Surroundings(varying, sizes=sizes)
            if "draw" in once:
                drawn.update(
                    Step(model.name, model, kind, "draw", surroundings).writes("parameter")
                )
            if drawn.issubset(varying):
                break
        self.varying[model.name] = varying
        return {
            name: Step(model.name, model, kind, name, surroundings)
            for name in [*once, *model.steps()]
        }

    def _decide(
        self, code_of: Callable[[type], str], decided: Decided
    ) -> dict[str, dict[str, Step]]:
        advised = {name: each for name, each in self.series.items() if name in self.advice}
        surroundings = Surroundings(
            observed=self.visible,
            advice={name: each.largest for name, each in advised.items()},
            required=[name for name in sorted(advised) if advised[name].unset is None],
            sizes={name: size for name, size in self._sizes.items() if name in self.visible},
        )
        unset = [name for name in surroundings.catch_limits if advised[name].unset == math.inf]
        known = decided.setdefault((repr(surroundings), *unset, len(DISTRUSTED)), {})
        spelt: dict[Hashable, list[str]] = {}
        for each in self.trial.candidates:
            if each.label not in known:
                known[each.label] = self._decisions_of(each, code_of, surroundings, unset, spelt)
        return {each.label: known[each.label] for each in self.trial.candidates}

    def _decisions_of(
        self,
        candidate: Candidate,
        code_of: Callable[[type], str],
        surroundings: Surroundings,
        unset: list[str],
        spelt: dict[Hashable, list[str]],
    ) -> dict[str, Step]:
        procedure, calendar = candidate.procedure, self.trial.calendar
        if not isinstance(procedure, Procedure):
            raise MseError(f"{candidate.label} is not a Procedure")
        owner, kind = owner_of(candidate.label), structure(procedure, code_of)
        first, *later = sorted(
            calendar.decisions,
            key=lambda name: calendar.months.index(month_number(calendar.decisions[name])),
        )
        try:
            if kind not in spelt:
                spelling.check_procedure(procedure, calendar.decisions)
                tests = unset and spelling.words_used(procedure) & {"isinf", "isfinite", "inf"}
                spelt[kind] = [] if tests else unset
            opening = replace(surroundings, unknown=spelt[kind])
            return {
                name: Step(
                    owner,
                    procedure,
                    kind,
                    name,
                    opening if name == first else surroundings,
                    name == first,
                )
                for name in (first, *filter(procedure.defines, later))
            }
        except MseError as error:
            raise MseError(f"{candidate.label}: {error}") from None

    def _lay_out(self, started: Collection[str]) -> Layout:
        first_known = self.past.first_known(started)
        observed = [name for name in self.visible if name not in self.advice]
        lags = self.trial.calendar.lags(observed)
        deep = set(self.trial.catchability)
        for step in self.steps:
            for name, further in step.reads().items():
                if name not in self.series:
                    continue
                if name in self.unwritten:
                    raise MseError(f"{step.owner} reads {name}, but no step sets it each year")
                lag = 0 if isinstance(step.component, Model) else lags.get(name, 0)
                if lag and first_known[name] >= (wanted := self.trial.first_year - lag):
                    raise MseError(
                        f"{step.owner} reads {name}, which comes {lag} year(s) late, so it must go "
                        f"back to {wanted - 1}; lower start_year, or give it a history"
                    )
                if further or lag:
                    deep.add(name)
            if step.program is None and isinstance(step.component, Model):
                deep.update(map(step.series_of, step.component.ports()))
            elif step.program is None:
                deep.update(self.visible)
        recorded = {name for name, each in self.series.items() if each.record}
        yearly = {*recorded, *self.visible} if self.keep is None else {*self.keep, *self.advice}
        layout = Layout(self.trial.simulated_years, self.series, first_known, yearly, deep, lags)
        for model in self.models:
            layout.add_model(model, self.varying[model.name])
        candidates = self.trial.candidates
        layout.add_procedures({owner_of(each.label): each.procedure for each in candidates})
        return layout

    def _schedule(self, model_steps: dict[str, dict[str, Step]]) -> None:
        start = self.trial.simulated_years.start
        known = frozenset(name for name, values in self.history.items() if start - 1 in values)
        self.drawing = [Moment(s["draw"], 0, known) for s in model_steps.values() if "draw" in s]
        self.starting = []
        for steps in model_steps.values():
            if "start" in steps:
                self.starting.append(Moment(steps["start"], 0, known))
                known |= _outputs(steps["start"])
        self.lead_in: list[Moment] = []
        self.year: dict[str, list[Moment]] = {label: [] for label in self.decisions}
        calendar, known = self.trial.calendar, frozenset[str]()
        timetables = [(model.name, model.steps()) for model in self.models]
        for month in calendar.months:
            for name in (n for n, m in calendar.decisions.items() if month_number(m) == month):
                for label, decisions in self.decisions.items():
                    if name in decisions:
                        self.year[label].append(Moment(decisions[name], month, known))
                known |= self.advice
            for owner, timetable in timetables:
                for name, months in timetable.items():
                    for lived in months.get(month, ()):
                        moment = Moment(model_steps[owner][name], lived, known)
                        for moments in (self.lead_in, *self.year.values()):
                            moments.append(moment)
                        known |= _outputs(moment.step)
        self._number_slots()

    def _number_slots(self) -> None:
        years = self.trial.simulated_years
        before = range(years.start - 1, years.start)
        once = dict.fromkeys((*self.drawing, *self.starting), before)
        yearly = {
            each: years for moments in (self.lead_in, *self.year.values()) for each in moments
        }
        self._slots: dict[Moment, tuple[int, NDArray[np.int64]]] = {}
        alike: dict[Hashable, Moment] = {}  # Candidates that differ only in numbers share rows.
        for moment, span in (once | yearly).items():
            step, first = moment.step, moment
            if isinstance(step.component, Procedure):
                first = alike.setdefault((step.structure, step.name, id(step.program)), moment)
            self._slots[moment] = self._slots.get(first) or (
                span.start,
                self.layout.slots(moment, span),
            )
        self._addresses: dict[tuple[Moment, bool], list[int]] = {}
        self._calls: dict[Hashable, NDArray[np.int64] | None] = {}
        self._runners: dict[Moment, Runner] = {}
        for value in _constants_for_plain_python(self.models, self.series.values()):
            self.layout.constant(value)

    def cautions(self) -> list[str]:
        """What the models have to say about the advice that the candidates give."""
        steps = [step for each in self.decisions.values() for step in each.values()]
        advised = {name for step in steps if step.program for name in step.writes("advice")}
        drawn = {path.partition(".")[0] for _, columns in self.draws for path in columns}
        own = [each for m in self.models if m.name not in drawn and (each := m.caution(advised))]
        paths = [path.partition(".") for _, columns in self.draws for path in columns]
        for model in (model for model in self.models if model.name in drawn):
            names = {name for owner, _, name in paths if owner == model.name}
            own += filter(None, [model.caution_on_draws(names)])
        return [*own, *self._unobserved, *self._reopenings()]

    def _reopenings(self) -> Iterator[str]:
        kinds = {next(iter(s.values())).structure: s for s in reversed(self.decisions.values())}
        for steps in kinds.values():
            first, *later = steps.values()
            limits = set(first.surroundings.catch_limits)
            names = [s.name for s in later if not s.program or limits & set(s.writes("advice"))]
            if names and (found := spelling.reopening(first.component, [first.name, *names])):
                yield (
                    f"Warning: {first.owner} calls advice.stop_fishing() in {found[0]}, but its "
                    f"inherited step {found[1]} then sets the catch limits anew, which can reopen "
                    "the fishery. To stay shut all year, call advice.close_season()."
                )

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_addresses": {}, "_calls": {}, "_runners": {}}

    def runner(self, moment: Moment) -> Runner:
        if moment not in self._runners:
            self._runners[moment] = Runner(self.layout, moment)
        return self._runners[moment]

    def calls(
        self, moments: Sequence[Moment], years: range, ahead: bool = False
    ) -> NDArray[np.int64] | None:
        """The table that `drive` takes, or None if a step must run as plain Python."""
        key = (tuple(moments), years, ahead)
        if key not in self._calls:
            found = np.array([self._address(each, ahead) for each in moments], np.int64)
            at_zero, per_year = found.reshape(-1, 2, 3).transpose(1, 0, 2)
            table = at_zero + np.multiply.outer(np.arange(years.start, years.stop), per_year)
            self._calls[key] = table.reshape(-1, 3) if at_zero[:, 0].all() else None
        return self._calls[key]

    def _address(self, moment: Moment, ahead: bool) -> list[int]:
        """Those of the kernel, its values and its slots in year 0, and how each moves in a year."""
        if (moment, ahead) not in self._addresses:
            step, (first, slots) = moment.step, self._slots[moment]
            stride = slots.strides[0]
            where = step.kernel(ahead) or 0, step.values.ctypes.data, slots.ctypes.data
            self._addresses[moment, ahead] = [*where[:2], where[2] - first * stride, 0, 0, stride]
        return self._addresses[moment, ahead]


ONCE = ("draw", "start")


def owner_of(label: str) -> str:
    return f"candidate {label}"


def _outputs(step: Step) -> frozenset[str]:
    return frozenset(map(step.series_of, step.writes("output")))


def _constants_for_plain_python(models: Iterable[Model], series: Iterable[object]) -> list[float]:
    """Any step may have to be rerun in plain Python, and by then the block's rows are fixed."""
    absent = [getattr(port, "absent", None) for model in models for port in model.ports().values()]
    unset = [getattr(each, "unset", None) for each in series]
    return [float("nan"), *(value for value in (*absent, *unset) if value is not None)]
