"""Each function on the allow-list does compile, and its machine code gives Python's numbers."""

import re
from collections import Counter

import pytest

from mse.compiler import allowed
from mse.engine.plain import Runner
from tests.mse.compiler.test_against_python import compare

# `s` is a whole series, `x` its last five years, `v` its latest value, `u` a share, `m` a matrix.
RULE = """
import bisect, functools, itertools, math, statistics
import numpy as np
from mse import Procedure, memory

halved = functools.partial(np.clip, a_min=0.5, a_max=None)

class Written(Procedure):
    def initial(self, data, advice):
        s, x, v = data.survey, data.survey[-5:], data.survey[-1]
        u, m, d = v / (1 + v), np.array([[3 + v, 1], [x[0], 9]]), dict(a=1, b=v)
        d.update(dict(b=2 * v), c=3)
        with np.errstate(all="ignore"):
            found = np.hstack([np.ravel(each) for each in ({},)])
        advice.tac = abs(np.sqrt(np.arange(2.0, len(found) + 2)) @ found)
"""
USES = """
abs(-v), all(x > 1), any(x > 2), bool(v > 1), divmod(v, 0.3), float(v), int(9 * v), pow(v, 2)
len(s), max(x), min(s), round(9 * v), sum(s), sorted(x), tuple(x), list(reversed(x))
[at * a * b for at, (a, b) in enumerate(zip(x, range(5)))], next(e for e in x if e > 0)
sum(map(abs, filter(None, x))), len(str(12)), 1 if data.year in {2001, 8} else 2, halved(x)
math.acos(u), math.asin(u), math.atan(v), math.atan2(v, u), math.ceil(v), math.comb(5, 2) * v
math.copysign(v, 1 - v), math.cos(v), math.cosh(v), math.erf(v), math.erfc(v), math.exp(v)
math.expm1(v), math.fabs(v), math.factorial(3), math.floor(v), math.fsum(s), math.gamma(2.5)
math.isclose(v, 1, rel_tol=0.3), math.isfinite(v), math.isinf(v), math.isnan(v), math.lgamma(4)
math.log(v), math.log10(v), math.log1p(v), math.log2(v), math.nextafter(1, 2), math.pow(v, u)
math.prod(x), math.sin(v), math.sinh(v), math.sqrt(v), math.tan(u), math.tanh(v), math.trunc(v)
statistics.fmean(s), statistics.mean(x), statistics.median(x), statistics.stdev(x)
statistics.pstdev(s), statistics.variance(x), statistics.geometric_mean(s)
statistics.linear_regression(range(5), x), statistics.linear_regression(range(len(s)), s).slope
bisect.bisect([0, 1, 1], int(v)), bisect.bisect_right([1], v), bisect.bisect_left((0, 1), int(v))
functools.reduce(lambda a, b: a / 2 + b, s), functools.reduce(max, x, 2)
list(itertools.pairwise(x)), list(itertools.combinations(x, 2)), list(itertools.product(x, [1, v]))
np.abs(-x), np.add(x, 1), np.subtract(x, v), np.multiply(x, x), np.divide(1, x), np.power(x, u)
np.floor_divide(x, 0.3), np.mod(x, 0.3), np.equal(x, v), np.square(x), np.sign(x - 1), np.fabs(x)
np.arccos(u), np.arcsin(u), np.arctan(x), np.arctan2(v, u), np.cos(v), np.cosh(v), np.sin(v)
np.sinh(v), np.tan(u), np.tanh(v), np.exp(v), np.expm1(v), np.log(v), np.log10(v), np.log1p(v)
np.log2(v), np.sqrt(x), np.ceil(x), np.floor(x), np.trunc(x), np.rint(x), np.copysign(x, 1 - v)
np.round(x, 1), np.around(v, 2), np.isfinite(x), np.isinf(x), np.isnan(x), np.nan_to_num(x)
np.minimum(x, 1), np.maximum(x, 1), np.fmin(x, v), np.fmax(x, v), np.clip(x, 0.5, 1.5)
np.logical_and(x > 1, v), np.logical_or(x > 1, v > 1), np.logical_not(x > 1), np.where(x > 1, x, 0)
np.all(x > 0.5), np.any(s > 2), np.allclose(x, 1, atol=1), np.isclose(x, v), np.count_nonzero(s > 1)
np.amax(s), np.amin(x), np.max(m, axis=0), np.min(m), np.argmax(s), np.argmin(x), np.ptp(s)
np.sum(s), np.prod(x), np.mean(s), np.average(x, weights=x), np.std(s), np.var(x, ddof=1)
np.cumsum(x), np.cumprod(x), np.diff(s)[-2], np.diff(m, axis=0), np.diff(m), np.median(s)
np.sort(x), np.argsort(x), np.argsort(s)[-1], np.quantile(s, 0.3), np.percentile(x, [10, 60])
np.nanmax(x), np.nanmin(x), np.nanmean(x), np.nansum(x), np.nanmedian(x), np.nanstd(x)
np.nanvar(np.where(x < 2, x, np.nan), ddof=1), np.nanquantile(x, 0.3), np.nanpercentile(s, 80)
np.flatnonzero(s > 1).sum(), np.nonzero(x < 1)[0].size, np.where(s > 1)[0][-1], s[-2:, None]
np.select([x < 0.7, x < 1.5], [1, x], 9), np.select([v < 1, v < 2], [1, 2]), sum(d.values())
np.searchsorted([0, 1, 2], v), np.digitize(int(v), [0, 1]), np.digitize(int(v), [0, 1], right=True)
np.append(x, v), np.concatenate([s, x])[-7], np.vstack([x, x]), np.stack([x, x], axis=1)
np.column_stack([x, x]), np.r_[x, 1, [v]], np.c_[x, np.ones(5)], np.delete(x, [0, 3]), np.flip(x)
np.roll(x, 2), np.tile(x, 2), np.repeat(x, 2), np.reshape(m, 4), np.transpose(m), np.copy(x)
np.asarray(x), np.float64(v), np.int64(9 * v), np.bool_(v), np.ndim(m), np.shape(s), np.size(m)
np.zeros(2), np.zeros_like(x), np.ones_like(x), np.full(2, v), np.full_like(x, v), np.eye(2) * v
len(np.empty(2)), len(np.empty_like(x)), np.identity(2), np.linspace(0, 1, 3), np.trace(m)
np.diag(x), np.diag(x, k=-1), np.diag(x, 2), np.dot(m, m), np.matmul(m, x[:2]), np.outer(x, x[:2])
np.polyfit(range(5), x, 2), np.polyfit(range(5), x, 1, w=x), np.polyval(x, v), np.corrcoef(x, x**2)
np.cov(x, x**2), np.cov(s, np.log(s), ddof=0), np.convolve(x, [1, v], "valid")
np.convolve(s, [0.5, 0.3, 0.2], mode="valid")[-2], np.linalg.cholesky([[4, 1], [1, 2]]) * v
np.linalg.det(m), np.linalg.inv(m), np.linalg.solve(m, x[:2]), np.linalg.norm(x)
np.linalg.lstsq(np.c_[x, x**2], x**3, rcond=None)[-4], np.interp(v, [0, 2], x[:2])
""".strip().splitlines()


def test_every_listed_function_has_a_use_here():
    called = set(re.findall(r"([\w.]+)\(", RULE + "\n".join(USES)))
    assert allowed.NAMES.keys() - called == {each.__name__ for each in allowed.REFLECTIONS}


@pytest.mark.parametrize("uses", USES, ids=lambda uses: uses.partition("(")[0])
def test_it_compiles_and_gives_what_python_gives(uses, monkeypatch):
    tally = Counter()
    monkeypatch.delattr(Runner, "run")  # so that no replicate can be handed back
    compare(RULE.format(uses), tally)
    assert tally == {"programs": 1, "compiled": 18}
