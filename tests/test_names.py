"""A name in the source has one meaning, and says what it holds."""

import ast
from collections import Counter

from support import ROOT

TREES = {path: ast.parse(path.read_text("utf-8")) for path in (ROOT / "sdmodels").rglob("*.py")}
SAY_NOTHING = {"one", "found"}


def test_no_two_classes_share_a_name():
    names = Counter(
        node.name for tree in TREES.values() for node in ast.walk(tree) if isinstance(node, ast.ClassDef)
    )
    assert names["Model"] == 1
    assert [name for name, count in names.items() if count > 1] == []


def test_no_variable_has_a_name_that_says_nothing():
    places = [
        f"{path.relative_to(ROOT)}, line {node.lineno}"
        for path, tree in TREES.items()
        for node in ast.walk(tree)
        if isinstance(node, ast.Name) and node.id in SAY_NOTHING
    ]
    assert places == []
