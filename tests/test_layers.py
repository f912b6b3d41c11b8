"""What import-linter's layers do not say: no circles, and built-ins use only what is public."""

import ast
import graphlib
import re
from importlib import import_module
from pathlib import Path

import grimp

ROOT = Path(__file__).parents[1]
BUILT_INS = ("operating_models", "procedures", "trials")


def test_no_module_imports_itself_by_way_of_others():
    graph = grimp.build_graph("mse", *BUILT_INS, exclude_type_checking_imports=True, cache_dir=None)
    modules = graph.modules
    imports = {each: graph.find_modules_directly_imported_by(each) for each in modules}
    assert len(list(graphlib.TopologicalSorter(imports).static_order())) >= len(modules)


def imports_of_the_harness():
    for file in (file for name in (*BUILT_INS, "examples") for file in (ROOT / name).rglob("*.py")):
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and re.match(r"mse\b", node.module or ""):
                yield from ((file, node.module, each.name) for each in node.names)
            elif isinstance(node, ast.Import):
                assert not any(each.name.startswith("mse.") for each in node.names), file


def test_built_ins_import_only_public_names():
    for file, module, name in imports_of_the_harness():
        assert module.count(".") <= 1, f"{file} imports {module}"
        assert name in import_module(module).__all__, f"{file}: {module}.{name} is not public"


def test_every_public_name_exists_and_is_documented():
    pages = [ROOT / "docs" / name for name in ("python.md", "own-model.md")]
    page = "".join(each.read_text(encoding="utf-8") for each in pages)
    packages = [f"mse.{stub.parent.name}" for stub in ROOT.glob("mse/*/__init__.pyi")]
    for module in map(import_module, ["mse", "mse.notices", "mse.streams", *packages]):
        for name in module.__all__:
            assert getattr(module, name) is not None
            assert re.search(rf"`(mse\.)?{name}\b", page), f"{module.__name__}.{name}"
