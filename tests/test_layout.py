import ast
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "service" / "labelbroker"
MAY_IMPORT = {
    "learning": set(),
    "tables": set(),
    "storage": set(),
    "broker": {"config", "learning", "storage", "tables"},
    "api": {"broker", "config", "learning", "storage", "tables"},
}


def imported_parts(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom | ast.Import):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            names = ((prefix + alias.name).split(".") for alias in node.names)
            yield from (name[1] for name in names if name[0] == "labelbroker")


@pytest.mark.parametrize("part", MAY_IMPORT)
def test_imports_run_one_way(part):
    used = {name for path in (PACKAGE / part).rglob("*.py") for name in imported_parts(path)}
    assert used - {part} == MAY_IMPORT[part]
