"""The tests mirror the source, and share code only through tests/support/."""

import ast
from importlib.util import resolve_name

from tests.support.commands import ROOT

TESTS = ROOT / "tests"


def imported_names(path):
    """Yield the full dotted name of everything that a file imports, at any depth of its code."""
    package = ".".join(path.parent.relative_to(ROOT).parts)
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


def is_test_or_conftest(name):
    parts = name.split(".")
    if parts[0] == "tests":
        return parts[:2] != ["tests", "support"]
    return parts[0] == "conftest" or parts[0].startswith("test_")


def test_nothing_imports_a_test_or_conftest():
    forbidden = [
        f"{path.relative_to(ROOT)} imports {name}"
        for path in TESTS.rglob("*.py")
        for name in imported_names(path)
        if is_test_or_conftest(name)
    ]
    assert forbidden == []


def test_support_holds_no_tests():
    assert list((TESTS / "support").rglob("test_*.py")) == []


def test_each_folder_of_tests_has_a_source_folder_of_its_name():
    folders = {path.parent.relative_to(TESTS) for path in TESTS.rglob("*.py")}  # a folder of data has no Python files
    mirrored = [folder for folder in folders if folder.parts[:1] != ("support",)]
    assert [folder for folder in mirrored if not (ROOT / "geoadj" / folder / "__init__.py").exists()] == []
