"""How the performance page is written. benchmarks/test_tools.py measures its tables."""

import re

import pytest

from benchmarks.performance import __main__ as command
from benchmarks.performance import tables

PAGE = """Top
<!--machine-->
<!--/machine-->
<!--paper-->
<!--/paper-->
Prose
<!--memory-->
<!--/memory-->
"""


def test_the_page_has_a_place_for_every_table():
    places = re.findall(r"<!--(\w+)-->", command.PAGE.read_text("utf-8"))
    assert sorted(places) == sorted(["machine", *tables.TABLES])


def test_a_table_is_replaced_and_the_page_names_the_commit_of_each():
    page = command.with_table(PAGE, "paper", "old table", "Zen", "aaa")
    page = command.with_table(page, "memory", "kept table", "Zen", "bbb")
    page = command.with_table(page, "paper", "new table", "Zen", "ccc")
    assert re.findall(r"\w+ table|Top|Prose", page) == ["Top", "new table", "Prose", "kept table"]
    assert "Zen\nfastfaa at commit ccc and bbb\n" in page


def test_the_page_never_mixes_two_machines():
    page = command.with_table(PAGE, "paper", "old table", "Zen", "aaa")
    page = command.with_table(page, "memory", "new table", "Arm", "bbb")
    assert not re.search("old table|Zen|aaa", page)
    assert page.index(command.EMPTY) < page.index("Prose") < page.index("new table")


def test_a_table_that_fails_does_not_stop_the_next(here, monkeypatch, capsys):
    monkeypatch.setitem(tables.TABLES, "paper", lambda: 1 / 0)
    (here / "page.md").write_text(PAGE)
    assert command.main(["paper", "memory", "--page", "page.md"]) == 1
    assert "stay as they were: paper" in capsys.readouterr().err
    assert "\n|---:|---:|---:|---:|\n| 100 | " in (here / "page.md").read_text("utf-8")


@pytest.mark.parametrize(("table", "message"), [("link", "lacks <!--link-->"), ("x", "unknown")])
def test_a_table_with_no_place_is_refused(here, capsys, table, message):
    (here / "page.md").write_text(PAGE)
    with pytest.raises(SystemExit, match="2"):
        command.main([table, "--page", "page.md"])
    assert message in capsys.readouterr().err
