"""Results are never stale, and never falsely different."""

import os
import pickle
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import mse
from mse.components.fingerprint import Reach, fingerprint, loose_fingerprint
from mse.inputs.specs import candidate
from mse.store import installation
from mse.store.by_value import pack

POND = Path(__file__).parents[1] / "running" / "pond"
TRIAL = "study.py:trial"
HEAD = """import abc, collections, contextlib, dataclasses, enum, functools, glob, logging, math, os
import sqlite3, subprocess, types, typing
from pathlib import Path
import numpy as np
import pyarrow.parquet as pq
from mse import Procedure
HERE = Path(__file__).parent
"""
RULE = """
class Rule(Procedure):
    def initial(self, data, advice):
        advice.pond_tac = {}
"""
METHOD = "    def tac(self):\n        return 111\n"

# Each holds the number 111 somewhere that a step can reach.
HIDING_PLACES = {
    "named tuple": (f"class H(typing.NamedTuple):\n    a: int = 1\n{METHOD}X = H()", "X.tac()"),
    "tuple's default": ("class H(typing.NamedTuple):\n    a: int = 111", "H().a"),
    "namedtuple": ("H = collections.namedtuple('H', 'a', defaults=[111])", "H().a"),
    "list": (f"class H(list):\n{METHOD}X = H([1])", "X.tac()"),
    "dict": (f"class H(dict):\n{METHOD}X = H(a=1)", "X.tac()"),
    "float": (f"class H(float):\n{METHOD}X = H(1)", "X.tac()"),
    "float's attribute": ("class H(float): ...\nX = H(1)\nX.a = 111", "X.a"),
    "array": (f"class H(np.ndarray):\n{METHOD}X = np.ones(2).view(H)", "X.tac()"),
    "user dict": (f"class H(collections.UserDict):\n{METHOD}X = H(a=1)", "X.tac()"),
    "int enum": (f"class H(enum.IntEnum):\n    A = 1\n{METHOD}X = H.A", "X.tac()"),
    "enum's value": ("class H(enum.Enum):\n    A = 111", "H.A.value"),
    "slots": ("class H:\n    __slots__ = ('a',)\nX = H()\nX.a = 111", "X.a"),
    "factory": ("X = collections.defaultdict(lambda: 111)", "X.default_factory()"),
    "field": (
        "@dataclasses.dataclass\nclass H:\n    a: list = dataclasses.field("
        "default_factory=lambda: [111])",
        "H().a[0]",
    ),
    "beside the fields": ("@dataclasses.dataclass\nclass H: ...\nX = H()\nX.a = 111", "X.a"),
    "equality": ("class H:\n    def __eq__(self, other):\n        return 111", "H() == 1"),
    "new": ("class H:\n    def __new__(cls):\n        return 111", "H()"),
    "metaclass": (f"class M(type):\n{METHOD}class H(metaclass=M): ...", "H.tac()"),
    "abstract": (f"class H(abc.ABC):\n{METHOD}", "H().tac()"),
    "bound builtin": ("get = {'a': 111}.get", "get('a')"),
    "mask": ("X = np.ma.masked_equal([111, 1], 1, copy=True)", "X.sum()"),
    "disguised": ("@functools.wraps(math.log)\ndef f(x):\n    return 111", "f(1)"),
    "second lambda": ("F = [lambda: 1, lambda: 111][1]", "F()"),
    "by name": ("LATE = 111", "globals()['LA' + 'TE']"),
    "namespace": ("X = types.SimpleNamespace(a=111)", "X.a"),
    "context": ("@contextlib.contextmanager\ndef f():\n    yield 111", "f().__enter__()"),
    "text": ("def f(x):\n    return float(f'{x:111.2f}')", "f(1)"),
    "path": ("X = HERE / '111' / 'a.txt'\nLOG = logging.getLogger(__name__)", "LOG.info(X)"),
    "private": ("__tac = 111\ndef f():\n    return __tac", "f()"),
    "member": ("class H(enum.Enum):\n    A = 1\nH.A.tac = 111", "H.A.tac"),
    "ufunc": ("f = np.frompyfunc(lambda x: 111, 1, 1)", "f(1)"),
    "frozen": (
        "@dataclasses.dataclass(frozen=True, order=True)\nclass H:\n    b: int\n    a: int = 110\n"
        "    def __post_init__(self):\n        object.__setattr__(self, 'a', self.a + 1)\n"
        "X = {H(1): 111}",
        "X[min(H(2), dataclasses.replace(H(1), a=110))] + len(repr(H(1)))",
    ),
    "cython": ("from numpy.random import default_rng\nS = 111", "default_rng(S).random()"),
    "cached": (
        "class H:\n    @functools.cached_property\n    def a(self):\n        return 111",
        "H().a",
    ),
    "slotted": ("@dataclasses.dataclass(slots=True)\nclass H:\n    a: int = 111", "H().a"),
    "path as text": ("X = os.path.join(os.path.dirname(__file__), '111')", "len(X)"),
}


@pytest.fixture(autouse=True)
def pond(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(POND, tmp_path / "pond"))


def written(folder, definitions, expression):
    Path(folder).mkdir(exist_ok=True, parents=True)
    Path(folder, "rule.py").write_text(HEAD + definitions + "\n" + RULE.format(expression))
    return f"{folder}/rule.py:Rule"


@pytest.mark.parametrize("place", HIDING_PLACES)
def test_an_edit_counts_wherever_it_is_but_a_move_a_comment_or_a_journey_does_not(place):
    definitions, expression = HIDING_PLACES[place]
    rule = candidate(written("a", definitions, expression)).procedure
    moved = candidate(written("far/b", f"# A note.\n\n{definitions}", f"(\n{expression})"))
    edited = candidate(written("c", definitions.replace("111", "112"), expression))
    assert fingerprint(rule) == fingerprint(moved.procedure) != fingerprint(edited.procedure)
    if place != "ufunc":  # which cannot be pickled
        arrived = pickle.loads(pack(rule)[0])
        assert (fingerprint(arrived), advised(arrived)) == (fingerprint(rule), advised(rule))


def advised(rule):
    type(rule).initial(rule, None, advice := SimpleNamespace())
    return advice.pond_tac


@pytest.mark.parametrize(
    ("helper", "expression"),
    [
        ("a, b = 111, 1", "(lambda module: getattr(module, 'a'))(helper) * helper.b"),
        ("a, b = 111, 1", "first(helper) * helper.b"),
        (
            "def __getattr__(name):\n    return {'a': 111}.get(name, '')\nb = 1",
            "helper.a * helper.b",
        ),
        ("class B: ...\nclass C(B):\n    a = 111", "B.__subclasses__()[0].a"),
    ],
)
def test_an_edit_to_another_file_counts(helper, expression):
    def identity(number):
        Path("helper.py").write_text(helper.replace("111", number))
        imports = "import helper\nB = vars(helper).get('B')\nfirst = lambda module: module.a"
        return fingerprint(candidate(written(".", imports, expression)).procedure)

    assert identity("111") == identity("111") != identity("112")


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("from math import pow as f", "from builtins import pow as f"),
        ("f = np.ma.array([1, 2], mask=[0, 1])", "f = np.ma.array([1, 2], mask=[1, 0])"),
        ("a, b = lambda: 1, lambda: 2\nf = a", "a, b = lambda: 1, lambda: 2\nf = b"),
        ("f = np.array([1])", "f = np.array([1.0])"),
    ],
)
def test_things_that_look_alike_are_told_apart(one, other):
    rules = [candidate(written("a", each, "f")).procedure for each in (one, other)]
    assert fingerprint(rules[0]) != fingerprint(rules[1])


def test_a_models_numbers_may_differ_in_the_last_figure_as_between_versions_of_python():
    def identity(number):
        return loose_fingerprint([number, np.array([number, np.nan, np.inf, 0.0])])

    assert identity(15745524127.281557) == identity(15745524127.28156) != identity(15745524127.4)


def store(name, number):
    path = Path(name)
    path.parent.mkdir(exist_ok=True)
    path.unlink(missing_ok=True)
    if path.suffix == ".parquet":
        pq.write_table(pa.table({"a": [number]}), path)
    elif path.suffix == ".db":
        with closing(sqlite3.connect(path)) as base:
            base.executescript(f"create table t as select {number} as a")
    else:
        path.write_text(str(number))


def tacs(results):
    return set(results.read("trajectories", procedure="Rule").query("year == 2005").pond_tac)


def run(spec="rule.py:Rule", **options):
    return mse.run(TRIAL, spec, replicates=2, **options)


CACHED = "@functools.cache\ndef read(name):\n    return float(Path(name).read_text())"
WAYS_OF_READING = {
    "shares.txt": ("", "float(np.loadtxt('shares.txt'))"),
    "in/2005": ("", "float((HERE / 'in' / str(data.year)).read_text()) if data.year > 2004 else 0"),
    "ab": (CACHED, "read(chr(97) + chr(98))"),
    "t.parquet": ("", "pq.read_table('t.parquet')['a'][0].as_py()"),
    "t_2.parquet": ("", "pq.read_table(f't_{1 + 1}.parquet')['a'][0].as_py()"),
    "t.db": ("", "sqlite3.connect('t.' + chr(100) + 'b').execute('select a from t').fetchone()[0]"),
}
RARER_WAYS = {
    "both": ("f = lambda x: x.seek(0) + float(x.read())", "f(open('bo' + chr(116) + 'h', 'a+'))"),
    "held.txt": ("F = open('held.txt')", "float(os.pread(F.fileno(), 9, 0))"),
    "held.parquet": ("F = pq.ParquetFile('held.parquet')", "F.read()['a'][0].as_py()"),
    "set/part.parquet": ("", "pq.read_table('set')['a'][0].as_py()"),
    "in/t2.parquet": ("", "pq.read_table(f'in/t{1 + 1}.parquet')['a'][0].as_py()"),
    "in/2": ("", "float(subprocess.check_output(f'cat {1 + 1}', shell=True, cwd='in'))"),
}  # fmt: skip


@pytest.mark.filterwarnings(
    "ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning"
)
@pytest.mark.parametrize(
    "name", [*WAYS_OF_READING, *(pytest.param(n, marks=pytest.mark.slow) for n in RARER_WAYS)]
)
def test_an_edit_to_a_file_takes_effect_however_it_is_named_or_opened(name, capsys):
    written(".", *(WAYS_OF_READING | RARER_WAYS)[name])
    store(name, 10)
    first = run()
    store("unread.md", "of no account")
    assert run().folder == first.folder
    assert "already holds 8 of the 8" in capsys.readouterr().err
    store(name, 20)
    assert (tacs(first), tacs(run())) == ({10}, {20})


def test_a_file_that_appears_takes_effect():
    listed = "sum(float(Path(each).read_text()) for each in glob.glob('in/*.txt'))"
    written(".", "", f"{listed} + 5 * Path('more.flag').exists()")
    store("in/a.txt", 10)
    first = run()
    store("in/notes.md", "unread")
    assert run().folder == first.folder
    store("in/b.txt", 20)
    assert tacs(run()) == {30}
    Path("more.flag").touch()
    assert tacs(run()) == {35}


def test_a_changed_file_is_named_and_replaces_only_what_read_it():
    rule = candidate(written(".", CACHED, "read('tac')")).procedure  # lives on, as in a notebook
    store("tac", 10)
    first = run([rule, "study.py:Share"], out="out")
    kept = {path: path.stat().st_mtime_ns for path in Path("out/replicates").glob("*share*")}
    store("tac", 20)
    with pytest.raises(mse.MseError, match="it reads tac, which has changed since"):
        first.trial()
    with pytest.raises(mse.MseError, match="from before a change to tac"):
        run(rule, out="out")
    again = run(rule, out="out", overwrite=True)
    assert (tacs(again), again.complete, len(kept)) == ({20}, True, 2)
    assert kept == {path: path.stat().st_mtime_ns for path in kept}
    assert tacs(run(rule, out="out")) == {20}


def test_a_file_that_a_statistic_reads_outdates_every_candidate():
    study = Path("study.py").read_text()
    scaled = 'return paths["pond_catch"] * float(Path("scale").read_text())'
    Path("study.py").write_text(study.replace('return paths["pond_catch"]', scaled))
    store("scale", 1)
    run(None, out="out")
    store("scale", 2)
    assert run("study.py:Share", out="out", overwrite=True).procedures == ["no-fishing", "Share"]


def test_a_file_that_a_step_writes_is_no_difference():
    written(
        ".", "def log():\n    with open('log.txt', 'a') as f:\n        return f.write('x')", "log()"
    )
    store("log.txt", "")
    assert run().folder == run().folder


def test_a_project_that_has_moved_is_extended_and_its_own_files_count(
    tmp_path, monkeypatch, capsys
):
    written(".", "", "float((HERE / 'txt.cat'[::-1]).read_text())")
    store("tac.txt", 10)
    run(out="out")
    monkeypatch.chdir(shutil.copytree(Path.cwd(), tmp_path / "colleague" / "copy"))
    Path("rule.py").write_text("# Read by a colleague.\n" + Path("rule.py").read_text())
    assert mse.run(TRIAL, "rule.py:Rule", replicates=3, out="out").complete
    assert "already holds 8 of the 12" in capsys.readouterr().err
    store("tac.txt", 20)
    with pytest.raises(mse.MseError, match=r"change to .*copy.tac\.txt"):
        mse.run(TRIAL, "rule.py:Rule", replicates=3, out="out")


def test_the_harness_is_known_by_its_code_and_not_its_comments(tmp_path, monkeypatch):
    monkeypatch.setattr(installation, "ROOT", tmp_path)

    def digest(text):
        (tmp_path / "a.py").write_text(text)
        return installation.digest.__wrapped__("a.py")

    plain = 'def f():\n    return "#1"\n'
    remarked = '# It\'s.\n"""A."""\n\ndef f():\n    """B\'s."""\n    # C\n    return "#1"  # "D\n'
    assert digest(plain) == digest(remarked) != digest(plain.replace("1", "2"))


def elsewhere(python, tmp_path, *arguments):
    """Run the command from a copy of the packages, with a comment added to every file."""
    copy = tmp_path / "another install"
    for name in () if copy.exists() else installation.PACKAGES:
        skipped = shutil.ignore_patterns("__pycache__")
        for file in shutil.copytree(installation.ROOT / name, copy / name, ignore=skipped).rglob(
            "*.py"
        ):
            file.write_text("# A comment.\n" + file.read_text(encoding="utf-8"), encoding="utf-8")
    done = subprocess.run(
        [python, "-m", "mse", *arguments],
        env=os.environ | {"PYTHONPATH": str(copy)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout + done.stderr


@pytest.mark.slow
def test_another_install_replays_and_extends_a_folder(tmp_path):
    """`MSE_OTHER_PYTHON` may name another version of Python that has this package installed."""
    python = os.environ.get("MSE_OTHER_PYTHON", sys.executable)
    definitions = "\n".join(HIDING_PLACES[each][0] for each in ("named tuple", "text"))
    definitions += "\n@dataclasses.dataclass(frozen=True)\nclass D:\n    a: int = 2"
    Path("rule.py").write_text(
        HEAD + definitions + RULE.format("0").replace("pond_tac =", "anchovy_tac = f(1) +")
        + "        advice.sardine_tac = X.tac() * sum(each for each in [1, D().a])\n"
    )  # fmt: skip
    mse.run("omp08", ["omp08", "rule.py:Rule"], replicates=4, out="out")
    said = elsewhere(python, tmp_path, "explain", "out", "--procedure", "Rule", "--year", "2008")
    assert "matches the stored trajectory" in said
    rules = ["--procedure", "omp08", "--procedure", "rule.py:Rule"]
    said = elsewhere(python, tmp_path, "run", *rules, "--replicates", "6", "--out", "out")
    assert "already holds 12 of the 18" in said
    assert "matches the stored trajectory" in mse.explain("out", "Rule", replicate=5).notes[0]


def test_a_large_library_is_known_by_its_name_and_is_not_read():
    import dask.base

    def rule():
        return dask.base.tokenize(1)

    fingerprint(rule, reach=(reach := Reach()))
    assert list(reach.codes.values()) == [rule.__code__]
