import os
import pickle
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import cloudpickle
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mse import MseError, Procedure, Stepper
from mse.inputs import plugins
from mse.inputs.calls import parse_settings, parse_value, show_value
from mse.inputs.resolving import resolve_trial
from mse.inputs.specs import candidate, candidates
from procedures.omp08 import OMP08

RULE = """
    from mse import Procedure
    import limits

    class Mine(Procedure):
        share: float = 0.1

        def initial(self, data, advice):
            advice.stock_tac = self.share * limits.CAP
"""


def tac(procedure):
    advice = SimpleNamespace()
    procedure.initial(None, advice)
    return advice.stock_tac


def python(script):
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


def test_values_nest_and_appear_in_the_label(write):
    found = candidate("penguin-rule( inner=omp08(beta=8e-2), floor=.5 )")
    assert found.label == "penguin-rule(inner=omp08(beta=0.08), floor=0.5)"
    assert (found.procedure.inner.beta, found.procedure.floor) == (0.08, 0.5)
    write("copy (2)/rule.py", RULE)
    write("copy (2)/limits.py", "CAP = 100")
    assert tac(candidate("copy (2)/rule.py:Mine(share=0.5)").procedure) == 50
    write("rule.py", RULE)
    write("limits.py", "CAP = 10")
    assert tac(candidate("penguin-rule(inner=rule.py:Mine(share=0.3))").procedure.inner) == 3
    assert tac(candidate("rule:Mine").procedure) == 1


def test_labels_are_distinct_and_repeats_are_dropped(write):
    for folder, cap in (("a", 1), ("b", 2)):
        write(f"{folder}/rule.py", RULE)
        write(f"{folder}/limits.py", f"CAP = {cap}0")
    found = candidates(["a/rule.py:Mine", "b/rule.py:Mine", OMP08, OMP08(), OMP08(beta=0.08)])
    labels = ["a/rule.py:Mine", "b/rule.py:Mine", "OMP08", "OMP08(beta=0.08)"]
    assert [each.label for each in found] == labels
    assert [tac(each.procedure) for each in found[:2]] == [1, 2]
    assert candidates({"today": "omp08"})[0].label == "today"


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("omp8", "did you mean omp08"),
        ("omp08(bta=0.1)", "omp08.bta is not a parameter; did you mean beta"),
        ("omp08(beta=0,08)", "'08' must be NAME=VALUE, with a decimal point"),
        ("omp08(0.08)", "'0.08' must be NAME=VALUE$"),
        ("omp08(beta=0.1", "closing bracket"),
        ("omp08(beta=[0.1)", "brackets do not match"),
        ("omp08(beta=0.1, beta=0.2)", "given twice"),
        ("omp08(beta=nan)", "must be a number"),
        ("omp08(beta=print(1))", r"must be a number, not 'print\(1\)'"),
        ("constant-f", "f has no value"),
        ("rule.py", "file.py:Name"),
        ("rul.py:Mine", "no such file; did you mean rule.py"),
        ("rule.py:Min", "rule.py defines no Min; did you mean Mine"),
        ("limits.py:CAP", "is not a procedure"),
        ("no_such_module:Mine", "No module named 'no_such_module'"),
    ],
)
def test_a_wrong_spec_is_refused_with_a_remedy(write, spec, message):
    write("rule.py", RULE)
    write("limits.py", "CAP = 1")
    with pytest.raises(MseError, match=message):
        candidate(spec)


@pytest.mark.parametrize(
    ("helper", "message"),
    [
        ("\n#\nCAP = (", r"limits\.py, line 2: SyntaxError"),
        ("A = 1\nCAP = A / 0", r"limits\.py, line 2: ZeroDivisionError"),
        ("import sys\nsys.exit()", r"limits\.py, line 2: the file exits"),
        ("from mse.inputs.specs import candidate\ncandidate('rule.py:Mine')", "being loaded"),
    ],
)
def test_a_broken_file_is_named_with_its_line(write, helper, message):
    write("rule.py", RULE)
    write("limits.py", helper)
    with pytest.raises(MseError, match=message):
        candidate("rule.py:Mine")


def test_an_edit_of_equal_size_and_time_reaches_the_compiled_run(write):
    def edit(name, text):
        os.utime(write(name, text), (1e9, 1e9))

    def first_catch():
        trial = resolve_trial(os.fspath(predator), procedures=["rule.py:Mine"])
        stepper = Stepper(trial, trial.candidates[0].procedure, replicates=1)
        stepper.advance()
        return stepper.paths()["stock_catch"][0, 0]

    predator = Path(__file__).parents[3] / "examples" / "predator" / "trial.toml"
    edit("rule.py", RULE)
    edit("limits.py", "CAP = 100")
    assert first_catch() == 10
    edit("limits.py", "CAP = 200")
    assert first_catch() == 20
    edit("rule.py", RULE.replace("share * limits", "share + limits"))
    assert first_catch() == 200.1


def test_an_edit_to_a_helper_on_the_search_path_takes_effect(write, monkeypatch):
    write("rules/rule.py", RULE)
    write("library/limits.py", "CAP = 100")
    monkeypatch.syspath_prepend("library")
    assert tac(candidate("rules/rule.py:Mine").procedure) == 10
    write("library/limits.py", "CAP = 200")
    assert tac(candidate("rules/rule.py:Mine").procedure) == 20


def test_a_helper_named_like_a_library_is_seen_only_by_the_user(write):
    write("rule.py", RULE.replace("limits", "statistics"))
    write("statistics.py", "CAP = 70")
    assert tac(candidate("rule.py:Mine").procedure) == 7
    import statistics

    assert statistics.mean([1, 3]) == 2


def test_a_class_travels_with_its_helpers(write):
    write("rule.py", RULE.replace("import limits", "from shared import limits"))
    write("shared/limits.py", "CAP = 30")
    sent = cloudpickle.dumps(candidate("rule.py:Mine").procedure)
    write("elsewhere/sent", sent)
    receiver = """
        import pickle, types
        advice = types.SimpleNamespace()
        pickle.load(open("elsewhere/sent", "rb")).initial(None, advice)
        print(advice.stock_tac)
    """
    assert python(write("elsewhere/receive.py", receiver)) == ["3.0"]
    assert isinstance(pickle.loads(sent), Procedure)


THEIRS = """
    from mse import Procedure
    from procedures import OMP08
    from procedures.omp13 import InterimOMP13

    omp08 = "their own variable"

    class Mine(OMP08):
        beta: float = 0.05
"""


def test_the_users_procedures_and_trials_can_be_named_by_path(write):
    write("procedures.py", THEIRS)
    write("trials/__init__.py", "")
    write("trials/statistics.py", "SHARE = 0.04")
    mine = "from trials.statistics import SHARE\nfrom procedures import Mine, OMP08\n"
    write("trials/omp08.py", mine + "rule = Mine(beta=SHARE)")
    assert isinstance(candidate("procedures.py:Mine").procedure, OMP08)
    assert candidate("trials/omp08.py:rule").procedure.beta == 0.04
    assert type(candidate("procedures.omp08:OMP08").procedure) is OMP08


@pytest.mark.parametrize("opening", ["import mse", ""])
def test_a_script_beside_the_users_procedures_gets_both(write, opening):
    write("procedures.py", THEIRS)
    write("trials/__init__.py", "raise SystemExit('only the user may run this')")
    study = f"""
        {opening}
        from procedures import Mine
        import procedures
        from mse.inputs.resolving import resolve_trial
        trial = resolve_trial("sardine-anchovy", [Mine, "omp08", "procedures.py:Mine(beta=0.06)"])
        print(*(each.procedure.beta for each in trial.candidates), procedures.omp08)
    """
    printed = python(write("study.py", study))
    assert printed == ["0.05", str(OMP08().beta), "0.06", "their", "own", "variable"]


def test_settings_may_be_numbers_lists_booleans_or_text():
    texts = [
        "a.n=3",
        "a.x = 1e-3",
        "a.list=[1, 2.5]",
        "a.on=TRUE",
        "a.curve=broken-line",
        "a.t='1'",
    ]
    assert list(parse_settings(texts).values()) == [3, 0.001, [1, 2.5], True, "broken-line", "1"]
    with pytest.raises(MseError, match="--set 'a' must be NAME=VALUE"):
        parse_settings(["a"])
    with pytest.raises(
        MseError, match=r"did you mean robben\.sigma_tilde|did you mean sigma_tilde"
    ):
        resolve_trial("omp08", settings=["robben.sigma_tlde=0.1"])


@given(st.floats(allow_nan=False) | st.booleans() | st.lists(st.integers()) | st.text("a1 ,'(é"))
def test_a_shown_value_reads_back(value):
    assert parse_value(show_value(value)) == value


@pytest.mark.parametrize("path", ["beta", "omp08.beta"])
def test_a_procedures_parameter_given_as_a_setting_is_sent_to_the_procedure(path):
    with pytest.raises(MseError, match=r"procedure omp08.*NAME\(beta=VALUE\).*set robben\.beta"):
        resolve_trial("omp08", settings=[f"{path}=0.1"])


def test_a_setting_that_undoes_a_scenario_is_announced(capsys):
    resolve_trial("closures", settings=["robben.sigma_tilde=0.1"])
    assert capsys.readouterr().err == ""
    resolve_trial("closures", settings=["robben_fishing.effect=0.1"])
    assert "replaces that of scenario fishing-harms, fishing-helps," in capsys.readouterr().err


@pytest.mark.parametrize(
    "given", ["interim-omp13", "omp08(beta=0.1)", "procedures.omp08:OMP08", OMP08, OMP08()]
)
def test_a_procedure_in_the_trials_place_is_recognised(given):
    with pytest.raises(MseError, match="is a procedure where a trial belongs"):
        resolve_trial(given)


def test_the_end_of_a_name_suggests_that_name_before_a_lookalike():
    with pytest.raises(MseError, match=r"did you mean interim-omp13\?"):
        candidate("omp13")
    with pytest.raises(MseError, match=r"anchovy\.adult_mortality or sardine\.adult_mortality"):
        resolve_trial("omp08", settings=["adult_mortality=1"])


def test_every_built_in_trial_bears_the_name_that_finds_it():
    names = list(plugins.registered("trial"))
    assert [resolve_trial(name).name for name in names] == names


def test_a_spec_that_lacks_an_argument_of_the_users_constructor_is_refused():
    class Percent(Procedure):
        def __init__(self, percent):
            self.share = percent / 100

    with pytest.raises(MseError, match="Percent: missing a required argument: 'percent'"):
        candidate(Percent)
