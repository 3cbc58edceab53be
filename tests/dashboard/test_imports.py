"""The pages are scripts and no package, so import-linter does not see them."""

import ast
from pathlib import Path

import pytest

PAGES = sorted((Path(__file__).parents[2] / "dashboard").rglob("*.py"))
BELOW_OPERATIONS = ("station.db", "station.ingest", "station.watching", "sqlalchemy")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_a_page_reaches_the_database_only_through_operations(page):
    imported = [
        ".".join(filter(None, [getattr(node, "module", None), alias.name]))
        for node in ast.walk(ast.parse(page.read_text(encoding="utf-8")))
        if isinstance(node, ast.Import | ast.ImportFrom)
        for alias in node.names
    ]
    assert any(name.startswith("station.") for name in imported)
    assert [name for name in imported if name.startswith(BELOW_OPERATIONS)] == []
