"""The data lag and the interval between decisions."""

import pytest

from mse import Calendar, MseError, Procedure, memory


class Latest(Procedure):
    decided = memory()

    def initial(self, data, advice):
        self.decided += 1
        advice.tac, advice.limit = 0.1 * data.survey[-1], self.decided


@pytest.mark.parametrize("lag", [2, {"survey": 2}])
def test_observations_come_late(simulate, lag):
    history = {"spring": {1997: 0.0, 1998: 0.0}}
    paths = simulate(Latest(), calendar=Calendar(data_lag=lag), history=history)
    assert paths["tac"][:3, 0] == pytest.approx([80, 120, 100])
    assert paths["tac"][3:] == pytest.approx(0.1 * paths["survey"][:-3])


def test_advice_stands_between_decisions(simulate):
    paths = simulate(Latest(), calendar=Calendar(interval=4))
    assert paths["limit"][:, 0].tolist() == [1, 1, 1, 1, 2, 2]
    assert paths["tac"][:4] == pytest.approx(100)
    assert paths["tac"][5] == pytest.approx(0.1 * paths["survey"][3])


def test_a_lag_can_name_several_series_by_their_first_words():
    calendar = Calendar(data_lag={"cod_estimated": 1, "cod": 2, "trawl": 3})
    observed = ["cod_catch", "cod_estimated_f", "codling_catch", "trawl", "trawl_index"]
    assert calendar.lags(observed) == {"cod_catch": 2, "cod_estimated_f": 1, "trawl": 3}
    with pytest.raises(MseError, match="cod_estimated is not an observed series"):
        calendar.lags(["cod_catch", "trawl"])


def test_a_lag_beyond_the_history_is_refused(simulate):
    with pytest.raises(MseError, match=r"survey, which comes 9 year\(s\) late"):
        simulate(Latest(), calendar=Calendar(data_lag=9))


class Dated(Procedure):
    def initial(self, data, advice):
        advice.tac = data.year - data.last_year("survey")
        advice.limit = data.year - data.last_year("tac")


class DatedInPlainPython(Dated):
    def initial(self, data, advice):
        "".join(sorted(vars(data)))
        super().initial(data, advice)


@pytest.mark.parametrize("rule", [Dated, DatedInPlainPython])
def test_a_rule_can_ask_for_the_year_in_which_a_series_ends(simulate, rule):
    paths = simulate(rule(), compiled=rule is Dated, calendar=Calendar(data_lag={"survey": 2}))
    assert paths["tac"] == pytest.approx(3)
    assert paths["limit"] == pytest.approx(1)
