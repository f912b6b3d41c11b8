"""`exp`, `log` and the normal quantile for compiled code, written so that loops vectorise.

A call into the C maths library stops LLVM from vectorising the loop around it. These emit
straight-line LLVM instructions at the call site instead: no calls, no branches and no tables. They
use only operations that IEEE 754 defines exactly, with no fast-math flags, so a value has the same
bits in a vector lane as in the scalar remainder of a loop.
`exp` and `log` are within one unit in the last place of the C library's.
"""

import math
from collections.abc import Callable, Sequence
from statistics import NormalDist
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

_DOUBLE = ir.DoubleType()
_WORD = ir.IntType(64)

# ln 2 in two parts. The first ends in 21 zero bits, so its product with any exponent is exact.
_LN2_HIGH = float.fromhex("0x1.62e42feep-1")
_LN2_LOW = float.fromhex("0x1.a39ef35793c76p-33")
_FRACTION_BITS = 52
_BIAS = 1023

CENTRAL = 0.425

# Wichura (1988), algorithm AS 241 (PPND16): numerator and denominator, constant term first.
# fmt: off
_CENTRE = (
    (3.3871328727963666080e0, 1.3314166789178437745e2, 1.9715909503065514427e3,
     1.3731693765509461125e4, 4.5921953931549871457e4, 6.7265770927008700853e4,
     3.3430575583588128105e4, 2.5090809287301226727e3),
    (1.0, 4.2313330701600911252e1, 6.8718700749205790830e2, 5.3941960214247511077e3,
     2.1213794301586595867e4, 3.9307895800092710610e4, 2.8729085735721942674e4,
     5.2264952788528545610e3),
)
_TAIL = (
    (1.42343711074968357734e0, 4.63033784615654529590e0, 5.76949722146069140550e0,
     3.64784832476320460504e0, 1.27045825245236838258e0, 2.41780725177450611770e-1,
     2.27238449892691845833e-2, 7.74545014278341407640e-4),
    (1.0, 2.05319162663775882187e0, 1.67638483018380384940e0, 6.89767334985100004550e-1,
     1.48103976427480074590e-1, 1.51986665636164571966e-2, 5.47593808499534494600e-4,
     1.05075007164441684324e-9),
)
_FAR_TAIL = (
    (6.65790464350110377720e0, 5.46378491116411436990e0, 1.78482653991729133580e0,
     2.96560571828504891230e-1, 2.65321895265761230930e-2, 1.24266094738807843860e-3,
     2.71155556874348757815e-5, 2.01033439929228813265e-7),
    (1.0, 5.99832206555887937690e-1, 1.36929880922735805310e-1, 1.48753612908506148525e-2,
     7.86869131145613259100e-4, 1.84631831751005468180e-5, 1.42151175831644588870e-7,
     2.04426310338993978564e-15),
)
# fmt: on


class Emitter:
    """Arithmetic on LLVM values. A Python float stands for a double, an int for a 64-bit word."""

    def __init__(self, builder: Any, lanes: int | None = None) -> None:
        self.builder, self.lanes = builder, lanes
        self.real, self.word = (ir.VectorType(t, lanes) if lanes else t for t in (_DOUBLE, _WORD))

    def operand(self, value: Any) -> Any:
        if not isinstance(value, int | float):
            return value
        kind = self.real if isinstance(value, float) else self.word
        return ir.Constant(kind, [kind.element(value)] * self.lanes if self.lanes else value)

    def __getattr__(self, instruction: str) -> Callable[..., Any]:
        emit = getattr(self.builder, instruction)
        return lambda *operands: emit(*map(self.operand, operands))

    def function(self, name: str, *operands: Any) -> Any:
        """One of LLVM's own functions of doubles, each a single instruction."""
        name = f"llvm.{name}.{f'v{self.lanes}' if self.lanes else ''}f64"
        declared = declare(self.builder.module, name, self.real, [self.real] * len(operands))
        return self.builder.call(declared, list(map(self.operand, operands)))

    def fma(self, a: Any, b: Any, c: Any) -> Any:
        """a * b + c, rounded once."""
        return self.function("fma", a, b, c)

    def where(self, left: Any, relation: str, right: Any, then: Any, otherwise: Any) -> Any:
        """A choice without a branch. Any comparison with NaN is false."""
        return self.select(self.fcmp_ordered(relation, left, right), then, otherwise)

    def polynomial(self, x: Any, coefficients: Sequence[float]) -> Any:
        """Horner's rule, constant term first."""
        total = coefficients[-1]
        for coefficient in reversed(coefficients[:-1]):
            total = self.fma(total, x, coefficient)
        return total


def declare(module: Any, name: str, result: Any, arguments: list[Any]) -> Any:
    return module.globals.get(name) or ir.Function(module, ir.FunctionType(result, arguments), name)


def _exp(emit: Emitter, x: Any) -> Any:
    """e^x = 2^k e^r, with k the whole number nearest x / ln 2 and e^r from its Taylor series."""
    x = emit.where(x, ">", 710.0, 710.0, emit.where(x, "<", -746.0, -746.0, x))
    # Adding 2^52 rounds to a whole number and leaves k + 2 * bias in the low bits.
    rounder = 2.0**_FRACTION_BITS + 2 * _BIAS
    rounded = emit.fma(x, 1 / math.log(2), rounder)
    k = emit.fsub(rounded, rounder)
    r = emit.fma(k, -_LN2_LOW, emit.fma(k, -_LN2_HIGH, x))
    # The even and odd terms are summed side by side, which halves the wait for the answer.
    terms, square = [1 / math.factorial(power) for power in range(2, 14)], emit.fmul(r, r)
    rest = emit.fma(r, emit.polynomial(square, terms[1::2]), emit.polynomial(square, terms[::2]))
    result = emit.fadd(emit.fma(square, rest, r), 1.0)
    # 2^k is applied in two halves, so that overflow and gradual underflow come out right.
    exponents = emit.and_(emit.bitcast(rounded, emit.word), 0xFFF)
    half = emit.lshr(exponents, 1)
    for exponent in (half, emit.sub(exponents, half)):
        result = emit.fmul(result, emit.bitcast(emit.shl(exponent, _FRACTION_BITS), emit.real))
    return result


def _log(emit: Emitter, x: Any) -> Any:
    """ln x = k ln 2 + ln(1 + f), with 1 + f between 1/sqrt(2) and sqrt(2).

    With s = f / (2 + f), ln(1 + f) = 2 atanh s = f - s (f - R), where R = 2 s^2/3 + 2 s^4/5 + ...
    """
    subnormal = emit.fcmp_ordered("<", x, 2.0 ** (1 - _BIAS))
    bits = emit.bitcast(emit.select(subnormal, emit.fmul(x, 2.0**54), x), emit.word)
    one, root_half = 0x3FF0000000000000, 0x3FE6A09E667F3BCD
    bits = emit.add(bits, one - root_half)
    fraction = emit.add(emit.and_(bits, (1 << _FRACTION_BITS) - 1), root_half)
    f = emit.fsub(emit.bitcast(fraction, emit.real), 1.0)
    # The exponent is read as the low bits of 2^52: AVX2 cannot convert 64-bit integers.
    exponent = emit.or_(emit.lshr(bits, _FRACTION_BITS), 0x4330000000000000)
    offset = 2.0**_FRACTION_BITS + _BIAS
    k = emit.fsub(emit.bitcast(exponent, emit.real), emit.select(subnormal, offset + 54, offset))

    s = emit.fdiv(f, emit.fadd(f, 2.0))
    square = emit.fmul(s, s)
    series = emit.polynomial(square, [2 / odd for odd in range(3, 23, 2)])
    small = emit.fma(s, emit.fma(square, series, emit.fneg(f)), emit.fmul(k, _LN2_LOW))
    result = emit.fma(k, _LN2_HIGH, emit.fadd(f, small))

    result = emit.where(x, "<", math.inf, result, x)
    return emit.where(x, ">", 0.0, result, emit.where(x, "==", 0.0, -math.inf, math.nan))


def _central_fraction(emit: Emitter, q: Any) -> tuple[Any, Any]:
    """The numerator and denominator of the normal quantile of 0.5 + q, for q within CENTRAL."""
    r = emit.fma(emit.fneg(q), q, 0.180625)
    return emit.fmul(q, emit.polynomial(r, _CENTRE[0])), emit.polynomial(r, _CENTRE[1])


def _central_quantile(emit: Emitter, p: Any) -> Any:
    return emit.fdiv(*_central_fraction(emit, emit.fsub(p, 0.5)))


def _normal_quantile(emit: Emitter, p: Any) -> Any:
    """All three rational functions of AS 241 are evaluated, and one is chosen before dividing."""
    q = emit.fsub(p, 0.5)
    tail_area = emit.where(q, "<", 0.0, p, emit.fsub(1.0, p))
    r = emit.function("sqrt", emit.fneg(_log(emit, tail_area)))
    central = _central_fraction(emit, q)
    near = [emit.polynomial(emit.fsub(r, 1.6), part) for part in _TAIL]
    far = [emit.polynomial(emit.fsub(r, 5.0), part) for part in _FAR_TAIL]
    distance = emit.function("fabs", q)
    numerator, denominator = (
        emit.where(distance, "<=", CENTRAL, centre, emit.where(r, "<=", 5.0, tail, far_tail))
        for centre, tail, far_tail in zip(central, near, far, strict=True)
    )
    size = emit.where(tail_area, "==", 0.0, math.inf, emit.fdiv(numerator, denominator))
    return emit.function("copysign", size, q)


def _inlined(body: Callable[[Emitter, Any], Any], argument: Any) -> Any:
    """What numba wants of an intrinsic: its signature, and a function that writes its code."""
    if not isinstance(argument, types.Float | types.Integer | types.Boolean):
        return None

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return body(Emitter(builder), arguments[0])

    return types.float64(types.float64), generate


FUNCTIONS = {"exp": _exp, "log": _log, "normal_quantile": _normal_quantile}


def normal_quantile(p: float) -> float:
    """The standard normal deviate with probability p below it. NaN outside 0 to 1."""
    if 0 < p < 1:
        return NormalDist().inv_cdf(p)
    return -math.inf if p == 0 else math.inf if p == 1 else math.nan


@intrinsic
def any_normal_quantile(typing_context: Any, p: Any) -> Any:
    """`normal_quantile`, for a kernel written for numba."""
    return _inlined(_normal_quantile, p)


@intrinsic
def central_normal_quantile(typing_context: Any, p: Any) -> Any:
    """`normal_quantile` at a fraction of the cost, for p no further than CENTRAL from 0.5."""
    return _inlined(_central_quantile, p)
