from functools import cached_property
from types import ModuleType

import numpy as np
import pytest

from mse import Model, MseError, Procedure, assumed, published, step
from mse.components.fingerprint import fingerprint
from mse.inputs.specs import candidate


class Rule(Procedure):
    share: float = published(0.1, "proportion", "Table 1", low=0, high=1)
    cap: float = 500
    years: int = 3
    weights = np.array([0.5, 0.5])
    shape: str = assumed("flat", choices=("flat", "steep"))
    strict: bool = False


class Wrapper(Procedure):
    inner: Procedure = Rule()


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"shar": 0.2}, r"Rule.shar is not a parameter; did you mean share\?"),
        ({"share": 1.5}, "Rule.share must be at most 1"),
        ({"share": "high"}, "must be a number, not 'high'"),
        ({"share": float("nan")}, "must be a number"),
        ({"cap": float("inf")}, "must be a finite number"),
        ({"years": 2.5}, "must be a whole number"),
        ({"weights": 1.0}, "must be a list of numbers"),
        ({"shape": "step"}, r"did you mean steep\?"),
        ({"strict": 1}, "must be true or false"),
    ],
)
def test_an_impossible_value_is_refused(values, words):
    with pytest.raises(MseError, match=words):
        Rule(**values)


def test_the_annotation_decides_that_a_whole_default_is_a_float():
    assert Rule(cap=12.5).cap == 12.5


def test_a_changed_value_is_no_longer_called_published():
    class Bolder(Rule):
        share = 0.3

    assert Rule().parameters()["share"].provenance == "published"
    for changed in (Rule(share=0.2), Bolder()):
        assert changed.parameters()["share"].provenance == "assumed"
        assert changed.parameters()["share"].unit == "proportion"
    with pytest.raises(MseError, match="at most 1"):
        Bolder(share=2)


def test_replacing_an_inner_value_leaves_the_original_alone():
    assert Wrapper().replace({"inner.share": 0.4}).inner.share == 0.4
    assert Wrapper().inner.share == 0.1
    with pytest.raises(MseError, match="must be a procedure"):
        Wrapper(inner=3)


def test_a_misspelt_month_is_refused():
    with pytest.raises(MseError, match=r"did you mean november\?"):
        step("novmber")


def test_an_override_keeps_its_parents_months():
    class Stock(Model):
        @step("may")
        def grow(self): ...

    class FastStock(Stock):
        def grow(self): ...

    assert FastStock().steps() == {"grow": {5: (5,)}}
    assert FastStock().name == "fast_stock"


SOURCE = '''
TABLE = {"cap": np.array([1.0, 2.0])}

def helper(x, power=2):
    return x ** power * TABLE["cap"][0]

class Parent(Procedure):
    def initial(self, data, advice):
        """Words."""
        advice.tac = helper(3.0)

class Mine(Parent):
    share: float = 0.1
'''


def fingerprint_of(source):
    namespace = {"Procedure": Procedure, "np": np, "__name__": "theirs"}
    exec(source, namespace)
    return fingerprint(namespace["Mine"]())


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("[1.0, 2.0]", "[1.5, 2.0]"),
        ("power=2", "power=3"),
        ("**", "*"),
        ("3.0", "4.0"),
        ("0.1", "1"),
    ],
)
def test_any_edit_that_a_class_reaches_changes_its_fingerprint(old, new):
    assert fingerprint_of(SOURCE.replace(old, new)) != fingerprint_of(SOURCE)


def test_comments_and_unused_code_leave_the_fingerprint_alone():
    edited = "# A note.\nUNUSED = 1\n" + SOURCE.replace("Words.", "Other words.")
    assert fingerprint_of(edited) == fingerprint_of(SOURCE)


class Loose(Procedure):
    multiplier = 1
    years: int = 3
    cap = None


def test_only_an_annotation_holds_a_parameter_to_whole_numbers():
    assert Loose(multiplier=0.8).multiplier == 0.8
    assert type(Loose(multiplier=2.0).multiplier) is int
    with pytest.raises(MseError, match="years must be a whole number"):
        Loose(years=2.5)


def test_a_default_of_none_can_be_given_a_value():
    assert Loose().replace({"cap": 5}).parameters()["cap"].value == 5


class Derives(Procedure):
    limit: float = 100.0

    def __init__(self, percent=10.0, **values):
        super().__init__(**values)
        self.inner = Loose(multiplier=percent / 100)
        self.slope = percent / self.limit

    @cached_property
    def target(self):
        return 2 * self.limit


def test_what_a_class_works_out_from_its_parameters_follows_them():
    original = Derives(20.0)
    assert original.target == 200
    changed = original.replace({"limit": 50, "inner.years": 5})
    assert (changed.slope, changed.target, changed.inner.years) == (0.4, 100, 5)
    again = changed.replace({"percent": 5})
    assert (again.slope, again.inner.multiplier, original.slope) == (0.1, 0.05, 0.2)
    assert fingerprint(original.replace({"limit": 50})) == fingerprint(Derives(20.0, limit=50))


def test_a_module_of_settings_counts_however_it_is_reached():
    settings = ModuleType("settings")

    class Holds(Procedure):
        chosen = settings

    class Asks(Procedure):
        def initial(self, data, advice):
            advice.tac = getattr(settings, f"in_{data.year}")

    before = {fingerprint(Holds()), fingerprint(Asks())}
    settings.in_2000 = 5.0
    assert not before & {fingerprint(Holds()), fingerprint(Asks())}


def test_a_spec_gives_its_values_to_a_users_own_constructor():
    class Scales(Procedure):
        def __init__(self, percent, inner=None):
            self.share, self.inner = percent / 100, inner or Loose()

    made = candidate(Scales, {"percent": 5, "inner": Rule, "inner.share": 0.3}).procedure
    assert (made.share, made.inner.share) == (0.05, 0.3)
