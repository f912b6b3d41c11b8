"""Tuning and comparing in one run. In the dice world the true risks are a + b / 2 and b."""

from dataclasses import replace
from pathlib import Path

import pytest

import mse
from mse.cli.main import main
from mse.inputs.specs import candidate, candidates, split_label
from mse.running import evaluate
from mse.tuning import solving, tuned_run

RISK = {"first_risk": 0.3}


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def value(results, label, parameter):
    rows = results.parameters.set_index(["procedure", "parameter"]).sort_index()
    return rows.loc[label, parameter]


def test_rules_are_tuned_then_compared_on_other_replicates_and_the_run_says_so(dice):
    specs = [f"One={dice.spec}(a=tune)", f"{dice.spec}(a=tune, boats=2)", f"As is={dice.spec}"]
    results = mse.run(dice.trial, specs, target=RISK, replicates=50)
    assert results.procedures == ["no-fishing", "One", "Rule(a=tune, boats=2)", "As is"]
    one = value(results, "One", "a")
    assert one["value"] == pytest.approx(0.25, abs=0.005)
    assert (one["provenance"], one["source"]) == ("calibrated", "tuned to first_risk = 0.3")
    assert value(results, "Rule(a=tune, boats=2)", "a")["value"] == pytest.approx(0.125, abs=0.0025)
    first, _ = results.tuned.to_dict("records")
    assert (first["procedure"], first["target"], first["met"]) == ("One", 0.3, True)
    assert (first["values"], first["tolerance"] <= 0.005) == ({"a": one["value"]}, True)
    assert results.manifest["candidates"][1]["tuned"]["seed"] != results.seed
    plain = mse.run(dice.trial, {"One": dice.Rule(a=one["value"])}, replicates=50, out="plain")
    assert plain.read("replicates", procedure="One").equals(results.read("replicates", None, "One"))
    assert plain.tuned.empty
    assert results.trial().candidates[1].procedure.a == one["value"]


def test_a_repeat_or_an_extension_tunes_nothing_again_but_another_question_does(dice, monkeypatch):
    def run(rule="(a=tune)", **options):
        options = {"target": RISK, "tolerance": 0.03, "replicates": 20} | options
        return mse.run(dice.trial, f"Mine={dice.spec}{rule}", **options)

    first = run()
    with monkeypatch.context() as patched:
        patched.delattr(tuned_run, "first_look")
        more = run(replicates=40)
        assert (more.folder, more.tuned.equals(first.tuned)) == (first.folder, True)
        with pytest.raises(mse.MseError, match="differs in its seed"):
            run(seed=5, out=first.folder)
        with pytest.raises(mse.MseError, match="holds results of Mine from before a change"):
            run(target={"first_risk": 0.5}, replicates=40, out=first.folder)
    assert run(target={"first_risk": 0.5}).tuned["values"][0]["a"] == pytest.approx(0.45, abs=0.03)
    assert run("(a=tune, b=0.4)").tuned["values"][0]["a"] == pytest.approx(0.1, abs=0.03)


def test_a_rule_is_tuned_again_when_a_file_that_it_reads_changes(dice, monkeypatch):
    monkeypatch.setattr(solving, "FIRST_REPLICATES", 2)

    class Reads(mse.Procedure):
        a: float = 0.1

        def initial(self, data, advice):
            advice.dice_a, advice.dice_b = self.a * float(Path("scale").read_text()), 0

    rule, found = mse.Candidate("Reads", Reads(), tune="a"), []
    for scale in ("1", "2"):
        Path("scale").write_text(scale)
        found += list(
            mse.run(dice.trial, rule, target={"first_catch": 0.2}, replicates=2).tuned["values"]
        )
    assert found == [{"a": 0.2}, {"a": 0.1}]


@pytest.mark.parametrize("start", [{}, {"a": 5.0, "b": 1.0}, {"a": 0.0, "b": 0.0}])
def test_two_parameters_meet_two_targets(dice, start):
    rule = mse.Candidate("Both", dice.Rule(**start), tune=("a", "b"))
    results = mse.run(dice.trial, rule, target={"second_risk": 0.3, "first_risk": 0.4})
    a, b = results.tuned["values"][0].values()
    assert (a + b / 2, b) == pytest.approx((0.4, 0.3), abs=0.005)
    assert results.tuned["met"].all()


def test_a_step_over_the_target_is_not_recorded_as_meeting_it(dice, capsys):
    results = mse.run(
        dice.trial, f"{dice.spec}(a=tune, lot=0.25)", target={"first_risk": 0.42}, tolerance=0.03
    )
    assert not results.tuned["met"][0]
    assert "steps over the target" in capsys.readouterr().err


def test_a_trial_file_and_the_command_ask_the_same(dice, capsys):
    Path("trial.toml").write_text(
        f"extends = '{dice.file}:dice_trial'\ntolerance = 0.02\n"
        "target = { first_risk = 'no-fishing+0.3' }\n"
        f"[[candidates]]\nprocedure = '{dice.spec}'\nlabel = 'Mine'\n"
        "set = { a = 'tune(0:0.5)' }\ngrid = { b = [0, 0.2] }\n"
    )
    from_file = mse.run("trial.toml", out="file").tuned
    assert [each["a"] for each in from_file["values"]] == pytest.approx([0.3, 0.2], abs=0.02)
    assert set(from_file["asked"]) == {"no-fishing+0.3"}
    command = ["run", f"{dice.file}:dice_trial", "--out", "command", "--tolerance", "0.02"]
    command += ["--procedure", f"Mine(b=0)={dice.spec}(b=0, a=tune(0:0.5))"]
    for extra in (["--dry-run"], []):
        with pytest.raises(SystemExit) as ended:
            main([*command, "--target", "first_risk=no-fishing+0.3", *extra])
        assert ended.value.code == 0
    assert mse.load("command").tuned.equals(from_file[:1])
    said = capsys.readouterr()
    assert "Mine(b=0): a=0.3" in said.err.replace("a=0.29", "a=0.3")
    assert "of no-fishing+0.3 (about 30%)" in " ".join(said.out.split())


def test_a_trials_own_candidate_is_named_by_its_label(dice):
    own = (mse.Candidate("Plan B", dice.Rule(b=0.4)), mse.Candidate("omp08", dice.Rule()))
    trial = replace(dice.trial, candidates=own)
    results = mse.run(trial, "Plan B(a=tune)", target=RISK, tolerance=0.03, replicates=2)
    assert results.procedures[1:] == ["Plan B(a=tune)"]
    assert results.tuned["values"][0]["a"] == pytest.approx(0.1, abs=0.03)
    assert mse.tune(trial, "Plan B", "a", RISK, replicates=999).spec.startswith("Plan B(a=0.")
    assert type(candidates("omp08", own)[0].procedure).__name__ == "OMP08"


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        ("(a=tune)", {}, r"nothing to tune a to; give a target: target=\{'first_risk': 0.4\}"),
        ("", {"target": RISK}, "no candidate has a parameter to tune"),
        ("(a=tune, b=tune)", {"target": RISK}, "one parameter for each target"),
        ("(aa=tune)", {"target": RISK}, "did you mean a"),
        ("(a=tune(2))", {"target": RISK}, "with a range"),
        ("(a=tune)", {"target": 0.3}, "give it by statistic"),
        ("(a=tune)", {"target": RISK, "tolerance": -1}, "above 0"),
        ("(a=tune)", {"target": RISK, "tolerance": {"margin": 1}}, "a tolerance but no target"),
        ("(a=tune(0:0.1))", {"target": RISK}, r"Rule\(a=tune\(0:0.1\)\) cannot be tuned: the tar"),
        (
            "(a=tune, b=tune)",
            {"target": {"first_risk": 0.1, "second_risk": 0.6}},
            "no values were found that meet the targets together",
        ),
    ],
)
def test_what_cannot_be_tuned_is_said_before_a_folder_is_made(dice, values, options, message):
    with pytest.raises(mse.MseError, match=message):
        mse.run(dice.trial, dice.spec + values, **options)
    assert not Path("results").exists()


def test_a_rule_that_waits_to_be_tuned_is_never_run_at_its_default(dice):
    waiting = replace(dice.trial, candidates=candidates(f"{dice.spec}(a=tune)"))
    for attempt in (lambda: evaluate(waiting), lambda: mse.check("omp08(beta=tune)")):
        with pytest.raises(mse.MseError, match="has no value yet for"):
            attempt()


def test_tune_may_stand_for_any_number_but_is_a_word_where_a_word_belongs(dice):
    class Worded(mse.Procedure):
        mode: str = "hold"
        share: float

    assert candidates("penguin-rule(inner=omp08(beta=tune))")[0].tune == ("inner.beta",)
    assert candidates("penguin-rule(inner.beta=tune(0:1))")[0].tune == ("inner.beta=0:1",)
    assert candidates(f"{dice.spec}(broken=[-3, tune])")[0].tune == ("broken[1]",)
    made = candidate(Worded, {"mode": "tune", "share": "tune"}, may_tune=True)
    assert (made.procedure.mode, made.tune) == ("tune", ("share",))


@pytest.mark.parametrize(
    ("text", "label"),
    [
        ("omp08(beta=0.1)", None),
        ("Status quo = omp08(beta=0.1)", "Status quo"),
        ("F=0.2 (low)=omp08", "F=0.2 (low)"),
        ("f=1/rule.py:Rule(a=1)", None),
        ("Mine=f=1/rule.py:Rule", "Mine"),
    ],
)
def test_a_label_is_told_from_values_and_from_a_files_name(text, label):
    Path("f=1").mkdir()
    Path("f=1/rule.py").touch()
    assert split_label(text)[0] == label


@pytest.mark.parametrize(
    ("specs", "message"),
    [(["A=omp08", "A=omp08(beta=0.2)"], "used twice"), (["=omp08"], "give a label")],
)
def test_a_label_is_neither_empty_nor_repeated(specs, message):
    with pytest.raises(mse.MseError, match=message):
        candidates(specs)


def test_the_table_shows_what_was_tuned_to_though_it_is_no_headline(dice):
    plain = [
        replace(each, headline="catch" in each.name, limit=None) for each in dice.trial.statistics
    ]
    trial = replace(dice.trial, statistics=tuple(plain))
    results = mse.run(trial, f"{dice.spec}(a=tune)", target=RISK, tolerance=0.05, replicates=20)
    rows = [line for line in str(results).splitlines() if not line.startswith("Tuned")]
    assert "first_risk" in "".join(rows)
    assert "second_risk" not in "".join(rows)
    assert "first_risk" in set(results.table(statistics="*catch*")["statistic"])
