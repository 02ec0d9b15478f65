"""Measure the tables of docs/performance.md, and write each into that page as soon as it is done.

Run it with nothing else running. The page is for one machine: on another machine, or with other
versions of the libraries, the tables that are not measured again are emptied.
"""

import argparse
import re
import subprocess
import sys
import time
import traceback
import warnings
from pathlib import Path

from fastfaa._bench import hardware

from ..table import ROOT, SMALL
from . import tables

PAGE = ROOT / "docs" / "performance.md"
EMPTY = "Not measured on this machine."
# A part of the page that this command owns. A table's closing marker names its commit.
_BLOCK = re.compile(r"<!--(?P<name>\w+)-->\n(?P<text>.*?)<!--/(?P=name) ?(?P<commit>.*?)-->", re.S)


def _commit() -> str:
    """That of the package, with a plus sign if the working tree has changed it."""

    def git(*arguments: str) -> str:
        command = ["git", "-C", str(ROOT), *arguments]
        return subprocess.run(command, capture_output=True, text=True, check=False).stdout.strip()

    is_changed = bool(git("status", "--porcelain", "--", "fastfaa"))
    return (git("rev-parse", "--short=7", "HEAD") or "unknown") + "+" * is_changed


def markdown(rows: tables.Table) -> str:
    """The first row is the head. A column of numbers is aligned to the right."""
    head, *body = rows
    is_text = [any(re.match("[A-Za-z`]", row[k]) for row in body) for k in range(len(head))]
    rule = "|" + "".join("---|" if each else "---:|" for each in is_text)
    lines = ["| " + " | ".join(row) + " |" for row in rows]
    return "\n".join([lines[0], rule, *lines[1:]])


def with_table(page: str, name: str, table: str, machine: str, commit: str) -> str:
    """The page with one table replaced, and its machine and commits brought up to date."""
    blocks = {found["name"]: (found["text"], found["commit"]) for found in _BLOCK.finditer(page)}
    if machine not in blocks["machine"][0]:
        blocks = dict.fromkeys(blocks, (EMPTY, ""))
    blocks[name] = table, commit
    commits = " and ".join(dict.fromkeys(each for _, each in blocks.values() if each))
    blocks["machine"] = f"```text\n{machine}\nfastfaa at commit {commits}\n```", ""

    def written(found: re.Match) -> str:
        text, commit = blocks[found["name"]]
        closing = f"/{found['name']} {commit}".strip()
        return f"<!--{found['name']}-->\n\n{text.strip()}\n\n<!--{closing}-->"

    return _BLOCK.sub(written, page)


def _arguments(argv: list[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser("python -m benchmarks.performance", description=__doc__)
    names = ", ".join(tables.TABLES)
    parser.add_argument("table", nargs="*", help=f"any of {names}; default: all")
    parser.add_argument(
        "--page", type=Path, default=PAGE, help="a copy of the page, to write instead"
    )
    args = parser.parse_args(argv)
    if unknown := set(args.table) - set(tables.TABLES):
        parser.error(f"unknown table {min(unknown)!r}")
    args.table = args.table or list(tables.TABLES)
    if SMALL and args.page.resolve() == PAGE:
        parser.error("with FASTFAA_BENCH_SMALL the figures mean nothing: give a copy as --page")
    if not args.page.is_file():
        parser.error(f"{args.page}: no such file")
    marked = {found["name"] for found in _BLOCK.finditer(args.page.read_text("utf-8"))}
    if missing := {"machine", *args.table} - marked:
        parser.error(f"{args.page} lacks <!--{min(missing)}--> and <!--/{min(missing)}-->")
    return args


def main(argv: list[str] | None = None) -> int:
    """Return 1 if a table failed. The others are still measured."""
    args = _arguments(argv)
    machine, commit = hardware.summary(hardware.describe(tables.THREADS)), _commit()
    failed = []
    for name in args.table:
        began = time.perf_counter()
        try:
            with warnings.catch_warnings(action="ignore", category=UserWarning):  # short searches
                table = markdown(tables.TABLES[name]())
                if name == "ports":
                    tables.draw_scaling(machine, args.page.with_name("bench.png"))
        except Exception:
            traceback.print_exc()
            failed.append(name)
            continue
        page = with_table(args.page.read_text("utf-8"), name, table, machine, commit)
        args.page.write_text(page, "utf-8")
        print(f"{name}, in {time.perf_counter() - began:.0f} s\n{table}\n", flush=True)
    if failed:
        print("these tables failed, and stay as they were:", *failed, file=sys.stderr)
    return int(bool(failed))


if __name__ == "__main__":  # asv imports every module under benchmarks/
    sys.exit(main())
