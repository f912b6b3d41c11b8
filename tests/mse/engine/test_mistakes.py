import math

import numpy as np
import pytest

from mse import CandidateFailure, Model, MseError, Procedure, memory, output, reads, step
from mse.engine.simulator import Simulator


class Fine(Procedure):
    share: float = 0.1

    def initial(self, data, advice):
        advice.tac = self.share * data.survey[-1]


class GoesWrong(Procedure):
    """In 2003, and only where the survey is high."""

    how: int = 0

    def initial(self, data, advice):
        wrong = data.year == 2003 and data.survey[-1] > 700
        if not (wrong and self.how == 0):
            advice.tac = 10.0
        if wrong and self.how == 1:
            advice.tac = math.inf
        if wrong and self.how == 2:
            advice.tac = -3.0
        if wrong and self.how == 3:
            advice.tac = min(10.0, data.survey[-9])
        if wrong and self.how == 4:
            advice.tac = min(10.0, np.mean(data.survey[-90:]))
        if wrong and self.how == 5:
            advice.tac = min(10.0, 1 / (data.year - 2003))
        if wrong and self.how == 6:
            raise ValueError(f"too many fish in {data.year}")
        if wrong and self.how == 7:
            advice.tac = max(10.0, math.log(2003 - data.year))
        if wrong and self.how == 8:
            advice.limit = math.nan


class GoesWrongInPython(GoesWrong):
    def initial(self, data, advice):
        (lambda: super(GoesWrongInPython, self).initial(data, advice))()


@pytest.mark.parametrize("kind", [GoesWrong, GoesWrongInPython])
@pytest.mark.parametrize(
    ("how", "words"),
    list(
        enumerate(
            [
                "advice.tac is missing or NaN",
                "advice.tac is infinite",
                r"advice.tac is negative \(-3\)",
                "beyond the history: survey has 8 values",
                "beyond the history: survey has 8 values",
                "ZeroDivisionError",
                "ValueError: too many fish in 2003",
                "ValueError",
                "advice.limit is missing or NaN",
            ]
        )
    ),
)
def test_a_fault_stops_the_candidate_and_says_where(simulate, kind, how, words):
    surveys = simulate(GoesWrong(how=-1), range(5, 300))["survey"][2]
    first = int(np.argmax(surveys > 700))
    assert first > 0
    with pytest.raises(CandidateFailure, match=words) as failure:
        simulate(kind(how=how), range(5, 300), compiled=kind is GoesWrong)
    message = str(failure.value)
    assert f"{kind.__name__} stopped in scenario base, replicate {first + 5}, year 2003" in message
    assert f"survey[-1] = {surveys[first]:.7g}" in message
    assert how not in range(3, 8) or f"{__file__}, line" in message


def test_an_exception_in_a_helper_that_returns_a_value_keeps_its_words(simulate):
    def checked(survey):
        if survey < 990:
            raise KeyError("too few")
        return survey

    class Careful(Procedure):
        def initial(self, data, advice):
            advice.tac = checked(data.survey[-1]) / 10

    with pytest.raises(CandidateFailure, match=r"replicate 0, year 2001.*KeyError: 'too few'"):
        simulate(Careful())


def test_of_two_faults_in_a_step_the_first_is_named(simulate):
    class Twice(Procedure):
        def initial(self, data, advice):
            oldest = data.survey[-50]
            advice.tac = 1 / (oldest - data.survey[0])

    with pytest.raises(CandidateFailure, match="beyond the history"):
        simulate(Twice())


@pytest.mark.parametrize("value", [1e308, -1e308])
def test_an_output_that_is_not_finite_is_named_among_sound_ones(lake, value):
    class Overflowing(Model):
        large: float = value
        left = memory(1.0)
        fine = output("tonnes")
        wrong = output("tonnes")
        also_fine = output("tonnes")

        @step("july")
        def grow(self):
            self.fine = self.large
            self.wrong = 10 * self.large / self.left
            self.also_fine = self.large
            self.left = 0.0  # running the step again would divide by zero

    trial = lake(Fine())
    simulator = Simulator(lake(Fine(), models=(*trial.models, Overflowing())))
    assert simulator.compile() == []
    with pytest.raises(MseError, match="overflowing_wrong is infinite"):
        simulator.block(range(20)).run("Fine")


def test_the_other_candidates_finish(lake):
    trial = lake(GoesWrong(), Fine()).with_twin()
    outcomes = {label: type(each).__name__ for label, each in Simulator(trial).outcomes(range(99))}
    assert outcomes == {"no-fishing": "Paths", "GoesWrong": "CandidateFailure", "Fine": "Paths"}


def test_a_variable_set_on_one_branch_only_is_not_taken_for_zero(simulate):
    class Forgetful(Procedure):
        def initial(self, data, advice):
            if data.year < 2002:
                tac = 5.0
            advice.tac = tac

    with pytest.raises(CandidateFailure, match=r"year 2002.*UnboundLocalError"):
        simulate(Forgetful(), compiled=False)


def test_a_loop_that_runs_off_the_history_ends(simulate):
    class Searches(Procedure):
        def initial(self, data, advice):
            back = 1
            while data.survey[-back] > 0:
                back += 1
            advice.tac = back

    with pytest.raises(CandidateFailure, match="beyond the history"):
        simulate(Searches())


class Series(Procedure):
    def initial(self, data, advice):
        advice.tac = data.survy[-1]


class SeriesAfterAnObstacle(Procedure):
    def initial(self, data, advice):
        print("hello")
        advice.tac = data.survy[-1]


class Truth(Procedure):
    def initial(self, data, advice):
        advice.tac = data.biomass[-1]


class Advice(Procedure):
    def initial(self, data, advice):
        advice.tacc = 1.0


class Parameter(Fine):
    def initial(self, data, advice):
        advice.tac = self.shar


class Override(Fine):
    shaer: float = 0.2


class Step(Fine):
    def revise(self, data, advice):
        advice.tac = 0.0


class Arrow(Procedure):
    def initial(self, data, advice):
        advice.tac = 0.1 * data.survey[-1]
        advice.tac <- min(advice.tac, 50)  # noqa: B015  # fmt: skip


class NoStep(Procedure):
    def decide(self, data, advice):
        advice.tac = 0.0


class Undeclared(Procedure):
    def initial(self, data, advice):
        self.last = advice.tac = 1.0


class ChangesParameter(Fine):
    def revised(self, data, advice):
        self.share *= 2


class ChangesData(Fine):
    def revised(self, data, advice):
        data.survey[-1] = 0.0


class Random(Procedure):
    def initial(self, data, advice):
        advice.tac = np.random.uniform()  # noqa: NPY002


@pytest.mark.parametrize(
    ("kind", "words"),
    [
        (
            Series,
            r"line \d+: data.survy is not an observed series in this trial; did you mean survey\?",
        ),
        (SeriesAfterAnObstacle, r"line \d+: data.survy .* did you mean survey\?"),
        (Truth, "data.biomass is not an observed series"),
        (Advice, r"did you mean tac\?"),
        (Parameter, r"self.shar is not defined; did you mean share\?"),
        (Override, r"shaer .* did you mean share\?"),
        (Step, r"revise is not a step; did you mean revised\?"),
        (NoStep, "has no step"),
        (Arrow, "<- does not assign in Python; write ="),
        (Undeclared, r"put `last = memory\(\)` in the class"),
        (ChangesParameter, "self.share is a parameter"),
        (ChangesData, "survey can only be read"),
        (Random, "other numbers for each block size"),
    ],
)
def test_a_slip_is_refused_before_anything_runs(lake, kind, words):
    with pytest.raises(MseError, match=f"{kind.__name__}: .*{words}"):
        Simulator(lake(kind()))


def test_plain_python_cannot_keep_undeclared_state(simulate):
    class Leaky(Procedure):
        kept = memory()

        def initial(self, data, advice):
            advice.tac = float(str(1.0 + self.kept))
            self.last = advice.tac

    with pytest.raises(CandidateFailure, match=r"self\.last is not declared"):
        simulate(Leaky(), compiled=False)


class Heron(Model):
    prey = reads("tonnes", "biomass")
    birds = output("birds")

    @step("december")
    def feed(self):
        if self.year < 2002:
            self.birds = self.prey[-1]


class CountsFish(Heron):
    prey = reads("fish", "biomass")


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (Heron(wiring={"prey": "biomas"}), r"heron.prey reads biomas, .* did you mean biomass\?"),
        (CountsFish(), "reads biomass in fish, but lake.biomass gives it in tonnes"),
        (Heron(wiring={"birds": "survey"}), "lake.survey and heron.birds both write survey"),
    ],
)
def test_wrong_wiring_is_refused(lake, model, words):
    with pytest.raises(MseError, match=words):
        Simulator(lake(models=(*lake().models, model)))


def test_an_output_left_unset_is_not_carried_over(lake, simulate):
    with pytest.raises(CandidateFailure, match=r"2002, step heron\.feed: heron_birds is missing"):
        simulate(Fine(), models=(*lake().models, Heron()))


def test_a_history_that_stops_short_is_refused(lake):
    with pytest.raises(MseError, match="survey, whose history has no value for 2000-2001"):
        Simulator(lake(Fine(), first_year=2002))
