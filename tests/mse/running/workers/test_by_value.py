import importlib
import inspect
import linecache
import pickle
import sys

import pytest

from mse.store.by_value import pack

RULE = """import functools
import travelling_table

class Rule:
    def second(self):
        return travelling_table.VALUES[1] * scale()

    def first(self):
        return FIRST

@functools.cache
def scale():
    return 10

FIRST = 1
"""


@pytest.fixture
def module(tmp_path, monkeypatch):
    """Two modules of a user's, which import each other."""
    (tmp_path / "travelling_rule.py").write_text(RULE)
    (tmp_path / "travelling_table.py").write_text("import travelling_rule\nVALUES = [3, 4]\n")
    monkeypatch.syspath_prepend(tmp_path)
    yield importlib.import_module("travelling_rule")
    for name in ("travelling_rule", "travelling_table"):
        sys.modules.pop(name, None)


def test_a_class_arrives_with_its_helpers_source_and_order_where_no_file_is(module, tmp_path):
    content, sources = pack(module.Rule)
    assert sources[module.__file__] == RULE
    for file in tmp_path.glob("*.py"):
        file.unlink()
        del sys.modules[file.stem]
    linecache.checkcache()
    rule = pickle.loads(content)
    assert rule().second() == 40
    assert inspect.getsource(rule.first).split() == ["def", "first(self):", "return", "FIRST"]
    assert [name for name in vars(rule) if name[0] != "_"] == ["second", "first"]


def test_unpickling_disturbs_neither_the_live_class_nor_its_newer_source(module, tmp_path):
    content, _ = pack(module.Rule)
    (tmp_path / "travelling_rule.py").write_text("# Edited since.\n")
    linecache.checkcache()
    copy = pickle.loads(content)
    module.FIRST = 2
    assert (module.Rule().first(), copy().first()) == (2, 1)
    assert "return FIRST" in inspect.getsource(copy.first)
    assert linecache.getlines(module.__file__) == ["# Edited since.\n"]
