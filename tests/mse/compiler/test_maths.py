import math

import numpy as np
import pytest
from scipy.special import ndtri

from mse import Model, Trial, normal, output, step
from mse.compiler import normal_quantile
from mse.engine.simulator import Simulator

EDGES = [0.0, -0.0, math.inf, -math.inf, math.nan, 1.0, -1.0, 2.0, 5e-324, 2.0**-1022, 1.79e308]


FUNCTIONS = {"exp": np.exp, "log": np.log, "quantile": normal_quantile}


class Calculator(Model):
    function: str = "exp"
    given = normal()
    sign = output("", gaps=True)
    result = output("", gaps=True)

    @step("may")
    def work(self):
        result = FUNCTIONS[self.function](self.given)
        self.sign, self.result = (np.sign(result), 0.0) if np.isinf(result) else (0.0, result)


def compiled(function, values):
    simulator = Simulator(Trial("sums", "", (Calculator(function=function),), 1, 1).with_twin())
    assert simulator.compile() == []
    paths = simulator.block(range(len(values)), {"calculator.given": values}).run("no-fishing")
    sign = paths["calculator_sign"][0]
    return np.where(sign == 0, paths["calculator_result"][0], np.copysign(np.inf, sign))


def any_double(count):
    return np.random.default_rng(1).integers(0, 2**64, count, dtype=np.uint64).view(np.float64)


def around(*points):
    return np.concatenate([point + np.spacing(point) * np.arange(-50, 51) for point in points])


def assert_within(units_in_last_place, function, library, values):
    with np.errstate(all="ignore"):
        expected = library(values)
    actual = compiled(function, values)
    finite = np.isfinite(expected)
    np.testing.assert_array_equal(actual[~finite], expected[~finite])
    np.testing.assert_array_max_ulp(actual[finite], expected[finite], units_in_last_place)


def test_exp_matches_the_library_from_underflow_to_overflow():
    spread = np.random.default_rng(2).uniform(-750, 715, 200_000)
    limits = around(709.782712893384, -708.3964185322641, -745.1332191019411, math.log(2) / 2)
    assert_within(1, "exp", np.exp, np.r_[EDGES, spread, limits, any_double(100_000)])


def test_log_matches_the_library_for_every_kind_of_double():
    near_one = np.random.default_rng(3).uniform(0.5, 2, 200_000)
    limits = around(1.0, math.sqrt(2), math.sqrt(0.5), 2.0**-1022, 1e-320)
    assert_within(1, "log", np.log, np.r_[EDGES, near_one, limits, any_double(200_000)])


def test_normal_quantile_matches_scipy_into_both_tails():
    random = np.random.default_rng(4)
    tails = np.exp(random.uniform(-744, 0, 100_000))
    joins = around(0.075, 0.925, 0.5, 1.0, math.exp(-25))
    values = np.r_[EDGES, random.random(100_000), tails, 1 - tails, joins]
    assert_within(8, "quantile", ndtri, values)


def test_the_exact_cases_are_exact():
    assert compiled("exp", [0.0])[0] == 1
    assert compiled("log", [1.0])[0] == 0
    assert compiled("quantile", [0.5])[0] == 0


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_value_has_the_same_bits_in_every_lane(name):
    values = np.random.default_rng(5).random(37)
    assert compiled(name, values).tolist() == compiled(name, values[::-1])[::-1].tolist()
