"""Writes the source of procedures and models, some of it beyond what compiles.

A form is a piece of Python in which `<kind>` stands for another form of that kind. In a statement,
a line that is only `<block>` stands for several more.
"""

import re
from textwrap import indent


def _forms(text, separator=" ¦ "):
    return [each for line in text.strip().splitlines() for each in line.strip().split(separator)]


LEAVES = {
    "real": "x ¦ y ¦ x ¦ y ¦ s[-1] ¦ s[-2] ¦ s[0] ¦ self.rate ¦ self.q ¦ self.kept ¦ 0.5 ¦ -2.5"
    " ¦ i ¦ j ¦ a[0] ¦ w[-1] ¦ PAIR.high",
    "whole": "i ¦ j ¦ i ¦ j ¦ 0 ¦ 1 ¦ 2 ¦ -1 ¦ 3 ¦ self.count ¦ year % 3 ¦ len(s) ¦ Level.HIGH",
    "flag": "x > y ¦ i == j ¦ s[-1] > s[-2] ¦ x < 1 ¦ i % 2 ¦ self.on ¦ year in TABLE ¦ a[0] > 1",
    "list": "w ¦ v ¦ w ¦ v ¦ [1, 2, 3] ¦ [x, i, 2] ¦ list(range(1, 4)) ¦ list(self.weights)"
    " ¦ SHARES[:3] ¦ [0] * 3",
    "array": "a ¦ b ¦ a ¦ b ¦ s[-3:] * 1 ¦ self.three ¦ self.weights * 1 ¦ WEIGHTS.copy()"
    " ¦ np.arange(3) ¦ np.zeros(3) ¦ m[0, [0, 1, 0]]",
    "run": "s ¦ s[1:] ¦ s[-(2 + i % 3):] ¦ s[::2] ¦ s[s > 1] ¦ a[: 1 + j % 3] ¦ s[-4:]",
    "matrix": "m ¦ m.T ¦ np.eye(2) ¦ np.array([[x, 1], [i, 7.5]]) ¦ np.diag(a[:2] + 9)",
}
BRANCHES = {
    "real": """
        (<real> + <real>) ¦ (<real> - <real>) ¦ (<real> * <real>) ¦ (<real> / <real>) ¦ (-<real>)
        (<real> // <whole>) ¦ ((<real> + 0.013) % 0.37) ¦ (<real> ** 2)
        (abs(<real>) ** 0.3) ¦ <whole>
        (<whole> ** -1) ¦ (<real> ** 0.5) ¦ (2 ** <whole>) ¦ (<real> if <flag> else <real>)
        min(<real>, <real>) ¦ max(<real>, <real>, 0) ¦ abs(<real>) ¦ round(<real>, 1)
        (<real> or <real>) ¦ (<real> and <whole>) ¦ float(<whole>) ¦ (<flag>) * <real>
        math.exp(-abs(<real>)) ¦ math.log(<real>) ¦ math.sqrt(abs(<real>)) ¦ math.atan(<real>)
        np.log(<real>) ¦ np.sqrt(<real>) ¦ np.tanh(<real>) ¦ np.sign(<real>) ¦ np.float64(<real>)
        np.clip(<real>, <real>, 3) ¦ np.maximum(<real>, <real>) ¦ np.fmin(<real>, <real>)
        (math.nan if <flag> else <real>) ¦ (math.inf if <flag> else <real>) ¦ np.round(<real>)
        np.nan_to_num(<real>, posinf=5, neginf=-5) ¦ np.interp(<real>, [0, 1, 4], <list>)
        sum(<any>) ¦ min(<any>) ¦ max(<any>, default=0) ¦ np.sum(<any>) ¦ np.mean(<any>)
        np.median(<any>) ¦ np.max(<any>) ¦ np.min(<any>) ¦ np.nanmean(<any>) ¦ np.prod(<any>)
        np.nanmax(<any>) ¦ np.ptp(<any>) ¦ np.std(<run>, ddof=1) ¦ <array>.var() ¦ math.fsum(<any>)
        np.quantile(<any>, 0.3) ¦ statistics.mean(<list>) ¦ statistics.median(<any>)
        np.average(<array>, weights=<list>) ¦ (<array> @ <array>) ¦ np.dot(<list>, <array>)
        <any>[-1] ¦ <any>[<whole> % 2] ¦ <list>[<whole>] ¦ <array>[<whole>] ¦ s[-1 - i % 3]
        np.polyfit(np.arange(4), s[-4:], 1)[0] ¦ np.polyfit(range(len(s)), s, 1)[<whole> % 2]
        np.linalg.lstsq(np.column_stack([np.ones(3), s[-3:]]), <array>, rcond=None)[0][1] + 0.007
        <matrix>[<whole> % 2, 1] ¦ <matrix>.sum(axis=0)[1] ¦ np.trace(<matrix>) ¦ WEIGHTS.mean()
        np.linalg.solve(<matrix>, <array>[:2])[0] ¦ TABLE.get(year, <real>) ¦ TABLE[2000 + j]
        {"low": <real>, "high": <real>}["low" if <flag> else "high"] ¦ (y := <real>)
        Pair(<real>, <real>).width() ¦ PAIR._replace(low=<real>).width() ¦ ramp(<real>, top=<real>)
        self.scaled(<real>) ¦ (lambda k, e=<real>: k - e)(<real>) ¦ divmod(<real>, 2)[1]
        sum(p * e for p, e in zip(<any>, <any>)) ¦ sum(p * e for p, e in enumerate(<any>, start=1))
        next((e for e in <any> if e > <real>), -1) ¦ max(<any>, key=abs) ¦ sorted(<any>)[0]
        math.hypot(<real>, 1) ¦ float(f"{x:.2f}") ¦ np.convolve(<array>, [1, 2])[1]
        """,
    "whole": """
        (<whole> + <whole>) ¦ (<whole> - <whole>) ¦ (<whole> * <whole>) ¦ (<whole> // <whole>)
        (<whole> % <whole>) ¦ (<whole> % 3) ¦ (<whole> ** 2) ¦ int(<real> + 0.013) ¦ len(<any>)
        round(<real> + 0.013) ¦ math.floor(<real> + 0.013) ¦ (<whole> if <flag> else <whole>)
        int(<flag>) ¦ ((<flag>) + (<flag>)) ¦ np.argmax(<run>) ¦ np.sum(<array> > 1.013)
        min(<whole>, <whole>) ¦ abs(<whole>) ¦ (~<whole>) ¦ (<whole> << 1) ¦ (<whole> & 3)
        np.searchsorted([0.013, 1.013], <real>) ¦ (<whole> * 10**15 // 10**14) ¦ [1, 2].count(i)
        """,
    "flag": """
        <real> < <real> + 0.013 ¦ <real> >= 1.013 ¦ <whole> == <whole> ¦ <whole> != <whole>
        0.013 < <real> <= 2.013 ¦ not (<flag>) ¦ (<flag>) and (<flag>) ¦ (<flag>) or (<flag>)
        math.isnan(<real>) ¦ np.isfinite(<real>) ¦ <whole> in (0, 2) ¦ <whole> in range(2)
        any(e > 1.013 for e in <any>) ¦ (<array> > 0.013).all() ¦ bool(<list>[: <whole>])
        (x > 1) & (y > 1) ¦ (i, j) < (j, 1) ¦ isinstance(<real>, float) ¦ [i, j] == [j, i]
        (None if <flag> else x) is None ¦ (Level.LOW if <flag> else Level.HIGH) == Level.LOW
        """,
    "list": """
        [<real>, <real>, <real>] ¦ [e * <real> for e in <list>] ¦ <list>[::-1] ¦ list(<array>)
        <array>.tolist() ¦ sorted(<list>, reverse=True) ¦ (<list> + <list>)[1:4] ¦ <list>.copy()
        (<list>[:2] * 2)[:3] ¦ (<list> if <flag> else <list>) ¦ [*<list>[1:], <real>]
        (SHARES[j % 4 :] + SHARES[: j % 4])[:3] ¦ list(map(abs, <list>)) ¦ list(reversed(<list>))
        """,
    "array": """
        (<array> + <array>) ¦ (<array> * <real>) ¦ (<real> - <array>) ¦ (<array> / <array>)
        (<array> // 0.37) ¦ (<array> ** 2) ¦ (<array> * <list>) ¦ np.array(<list>) ¦ <array>[::-1]
        np.asarray(<array>) ¦ np.asarray(<array>, dtype=float) ¦ <array>.copy() ¦ np.abs(<array>)
        np.where(<array> > 1.013, <real>, <array>) ¦ np.where(<array> > 1.013, <array>, np.nan)
        np.cumsum(<list>) ¦ np.sort(<array>) ¦ np.roll(<array>, 1) ¦ np.full(3, <real>)
        np.minimum(<array>, <real>) ¦ np.log(<array>) ¦ (<array> + 0.013).astype(int)
        (<array> if <flag> else <array>) ¦ np.append(<array>[1:], <real>) ¦ np.zeros_like(<array>)
        <array>[[2, 0, 0]] ¦ (<array> > 1.013) * 1 ¦ np.diff(s[-4:]) ¦ <array>.reshape(3, 1)[:, 0]
        <array>.clip(0, 2) ¦ np.flip(<array>) ¦ np.argsort(s[-3:]) ¦ <matrix>.ravel()[:3]
        """,
    "run": """
        (<run> * <real>) ¦ np.log(<run>) ¦ np.diff(<run>) ¦ <run>[::-1] ¦ np.cumsum(<run>)
        np.array([e for e in <any> if e > 1.013]) ¦ np.concatenate([<run>, <array>])
        <array>[<array> > 1.013] ¦ np.arange(<whole> % 5) ¦ (s[1:] / s[:-1])
        """,
    "matrix": """
        (<matrix> @ <matrix>) ¦ (<matrix> + <real>) ¦ np.linalg.inv(<matrix> + 30 * np.eye(2))
        np.outer(<array>[:2], <list>[1:]) ¦ (<matrix> * <array>[1:]) ¦ <matrix>[::-1]
        """,
    "any": "<list> ¦ <array> ¦ <run> ¦ tuple(<list>) ¦ [e for e in <run> if e > 0.713]",
}
SIMPLE = """
    x = <real> ¦ y = <real> ¦ x = <real> ¦ y += <real> ¦ x, y = y, <real> ¦ x *= <real>
    i = <whole> ¦ j = <whole> ¦ i += 1 ¦ w = <list> ¦ v = <list> ¦ a = <array> ¦ b = <array>
    m = <matrix> ¦ v = w ¦ b = a ¦ b = a[::-1] ¦ x, y, _ = <list> ¦ x, *_ = <array>
    w[<whole> % 3] = <real> ¦ v[-1] *= 1.5 ¦ w[0] /= 6 ¦ v.append(<real>); v.pop(0) ¦ w.sort()
    w.reverse() ¦ v += [<real>]; y = v.pop() ¦ w[:2] = <list>[1:] ¦ w[0], w[1] = w[1], w[0]
    a[<whole> % 3] = <real> + 0.013 ¦ b[1] += <real> + 0.013 ¦ a += <array> ¦ b *= <real>
    a[1:] = a[:-1] ¦ a[1:] -= b[:-1] ¦ later = b[1:]; later -= b[:-1] ¦ b[:] = <list> ¦ a.sort()
    a[a > 1.013] = <whole> ¦ b.fill(<whole>) ¦ m[0] = <array>[:2] ¦ row = m[i % 2]; row *= 2
    self.kept = <real> ¦ self.kept += <whole> ¦ self.three = <array> * 1.0 ¦ self.three[1] = <real>
    self.three = [*self.three[1:], <real>] ¦ a = np.array(a, dtype=float); self.three = a
    bump(<list>) ¦ bump(<array>) ¦ assert <flag> or <flag> or x == x ¦ del w[0]; w.append(<real>)
    table = {"n": i, "r": x}; table["n"] += <real>; y = table["n"] - table["r"]
    """
COMPOUND = [
    "if <flag>:\n<block>",
    "if <flag>:\n<block>\nelif <flag>:\n<block>\nelse:\n<block>",
    "for j in range(3):\n<block>",
    "for j in range(<whole> % 4):\n<block>",
    "for y in <any>:\n<block>\n    if <flag>:\n        break\nelse:\n<block>",
    "for i, x in enumerate(<run>, start=<whole>):\n    if <flag>:\n        continue\n<block>",
    "turns = 0\nwhile turns < 3 and (<flag>):\n    turns += 1\n    x += <real>",
    "best = None\nfor e in <any>:\n    if best is None or e > best:\n        best = e\n"
    "y = -1 if best is None else best",
    "some = []\nfor e in <any>:\n    if <flag>:\n        some.append(e)\nx = sum(some) + len(some)",
    "match <whole>:\n    case 0 | 2:\n    <block>\n    case 1 if <flag>:\n    <block>\n"
    "    case _:\n    <block>",
    "if <flag>:\n    self.seen = summary(x, y, i, j, w, v, a, b, m)\n    return",
    "def inner(k):\n    nonlocal x\n    x += k\n    return <real>\ny = inner(<real>)",
    "try:\n    x = 1 / <whole>\nexcept ZeroDivisionError:\n    x = 0",
]

PREAMBLE = """\
import math
import statistics
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from mse import Model, Procedure, memory, normal, reads, step

SHARES = [0.5, 1, 1.5, 2]
WEIGHTS = np.array([0.2, 0.3, 0.5])
TABLE = {2000: 1, 2001: 0.5, 2002: 3, 2003: 2.5}


class Level(IntEnum):
    LOW = 0
    HIGH = 1


class Pair(NamedTuple):
    low: float
    high: float

    def width(self):
        return self.high - self.low


PAIR = Pair(1, 2.5)


def ramp(level, top=2.0):
    if level > top + 0.013:
        return 1
    return level / 2


def bump(numbers):
    numbers[0] += 1.5


def summary(x, y, i, j, w, v, a, b, m):
    return [x, y, i, j, *w, *v, *a, *b, *m[0], *m[1]]


class Common:
    def scaled(self, number):
        self.kept += 1
        return number * self.rate
"""
_ATTRIBUTES = """\
rate: float = 0.7
q = 1
count: int = 2
on = True
weights = [1, 2, 1]
kept = memory(1.5)
three = memory(2.0, size=3)
seen = memory(size=20)
"""
_OPENING = """\
x, y, i, j = s[-1], s[-2] - 1, int(3 * s[-1]), year % 4
w, v, a, b = [1, 2, 3], [x, y, 0.5], s[-3:].copy(), np.array([1.0, 2.0, 4.0])
m = np.array([[2.0, x], [y, 5.0]])
"""
_CLOSING = "self.seen = summary(x, y, i, j, w, v, a, b, m)\n"
_ADVISING = [
    "advice.tac = 1 + (<whole>) % 5",
    "advice.tac = advice.tac + 1 if <flag> else 0.5",
    "if <flag>:\n    advice.stop_fishing()",
]


class Writer:
    def __init__(self, random):
        self.random = random

    def expression(self, kind, depth):
        is_leaf = kind in LEAVES and (depth <= 0 or self.random.random() < 0.3)
        return self.filled(
            self.random.choice(_forms((LEAVES if is_leaf else BRANCHES)[kind])), depth
        )

    def filled(self, form, depth):
        def bracketed(found):
            text = self.expression(found[1], depth - 1)
            return text if re.fullmatch(r"[a-z.]+", text) else f"({text})"

        return re.sub(r"<(real|whole|flag|list|array|run|matrix|any)>", bracketed, form)

    def block(self, depth, most):
        lines = []
        for _ in range(self.random.randint(1, most)):
            is_compound = depth and self.random.random() < 0.3
            form = self.filled(self.random.choice(COMPOUND if is_compound else _forms(SIMPLE)), 3)
            for line in form.splitlines():
                margin, is_block, _ = line.partition("<block>")
                lines += [indent(self.block(depth - 1, 2), f"{margin}    ") if is_block else line]
        return "\n".join(lines)

    def method(self, header, first, most):
        body = f"{first}\n{_OPENING}{self.block(2, most)}\n{_CLOSING}"
        return f"\n{header}\n{indent(body, '    ')}"

    def procedure(self):
        """The source of a module whose class `Written` is a procedure, perhaps around another."""
        body = _ATTRIBUTES
        for name, most in (("initial", 4), ("revised", 2), ("final", 1)):
            first = "s, year = data.survey, data.year\nadvice.tac = 1" + (
                "" if name == "initial" else " + data.tac[-1] / 2"
            )
            method = self.method(f"def {name}(self, data, advice):", first, most)
            body += method + indent(self.filled(self.random.choice(_ADVISING), 1), "    ") + "\n"
        source = f"{PREAMBLE}\n\nclass Written(Common, Procedure):\n{indent(body, '    ')}"
        return source + self.random.choice(["", "", _WRAPPER, _SUBCLASS])

    def model(self):
        """The source of a module whose class `Written` is a model, with `q` to be drawn."""
        body = f'{_ATTRIBUTES}survey = reads("tonnes", "survey")\nluck = normal(once=True)\n'
        body += "\ndef draw(self):\n    self.rate += 0.1 * self.luck\n"
        first = "s, year = self.survey, self.year"
        body += self.method('@step("march")\ndef act(self):', first, 5)
        return f"{PREAMBLE}\n\nclass Written(Common, Model):\n{indent(body, '    ')}"


_WRAPPER = """

class Wrapper(Procedure):
    inner: Procedure = Written(rate=0.4, count=3)
    kept = memory()

    def initial(self, data, advice):
        self.inner.initial(data, advice)
        self.kept += self.inner.kept

    def revised(self, data, advice):
        if data.survey[-1] > 1:
            self.inner.revised(data, advice)

    def final(self, data, advice):
        self.inner.final(data, advice)
        advice.tac = min(advice.tac, 3)


Written = Wrapper
"""
_SUBCLASS = """

class Written(Written):
    on = False
    weights = [0.5, 1, 2]

    def scaled(self, number):
        return super().scaled(number) - 1

    def revised(self, data, advice):
        super().revised(data, advice)
        self.kept = self.seen[0]
"""
