"""What ``fastfaa bench`` shows: a table for people, and JSON for programs."""

import math
from collections.abc import Sequence
from typing import Any

from .._bench.cases import Case
from .._bench.peers import Entry
from .._bench.scaling import Point, exponent
from .._checks.text import columns
from .._version import __version__

FORMAT_VERSION = 1


def record(
    hardware: dict[str, Any],
    curves: Sequence[tuple[Case, list[Point]]],
    peers: Sequence[Entry],
    interrupted: bool,
) -> dict[str, Any]:
    """The results as the JSON report holds them. The table and the plot are made from this."""
    return {
        "format_version": FORMAT_VERSION,
        "version": __version__,
        "interrupted": interrupted,
        "hardware": hardware,
        "cases": [
            {
                "name": case.name,
                "axis": case.axis,
                "exponent": exponent([p.size for p in points], [p.seconds for p in points]),
                "points": [{**point._asdict(), "ratio": point.ratio} for point in points],
            }
            for case, points in curves
            if points
        ],
        "peers": [entry._asdict() for entry in peers],
    }


def _figure(value: float | None, scale: float = 1.0) -> str:
    """Three significant digits, with no exponent."""
    if value is None:
        return "-"
    value *= scale
    return f"{value:,.{max(2 - math.floor(math.log10(value or 1)), 0)}f}"


def _case_rows(case: dict[str, Any]) -> list[list[str]]:
    fitted = "-" if case["exponent"] is None else f"{case['exponent']:.2f}"
    return [
        [
            "" if k else case["name"],
            f"{case['axis']} = {point['size']:>6,}",
            _figure(point["seconds"], 1e3),
            _figure(point["reference_seconds"], 1e3),
            _figure(point["ratio"]),
            _figure(point["peak_bytes"], 1e-6),
            "" if k else fitted,
        ]
        for k, point in enumerate(case["points"])
    ]


def _peer_rows(peers: list[dict[str, Any]]) -> list[list[str]]:
    ours = {(p["task"], p["size"]): p["seconds"] for p in peers if p["tool"] == "fastfaa"}
    return [
        [
            f"{p['task']}, N_a = {p['size']:,}" if p["tool"] == "fastfaa" else "",
            p["tool"],
            str(p["threads"]),
            _figure(p["seconds"], 1e3),
            _figure(p["seconds"] / ours[p["task"], p["size"]]),
            f"{p['error']:.0e}",
        ]
        for p in peers
    ]


def machine(hardware: dict[str, Any]) -> str:
    """The processor and the libraries, on two lines."""
    return (
        "{processor} ({architecture}), {threads} of {cores} threads, {gigabytes:.0f} GB, {system}\n"
        "Python {python}, Numba {numba} ({threading_layer}), NumPy {numpy}, SciPy {scipy}"
    ).format(gigabytes=hardware["memory_bytes"] / 1e9, **hardware)


def table(results: dict[str, Any]) -> str:
    """The hardware, the scaling study and the peers."""
    head = ["case", "size", "time (ms)", "reference (ms)", "ratio", "memory (MB)", "exponent"]
    rows = [row for case in results["cases"] for row in _case_rows(case)]
    parts = [machine(results["hardware"]), columns([head, *rows])]
    if results["peers"]:
        head = ["task", "tool", "threads", "time (ms)", "over fastfaa", "error"]
        parts.append(columns([head, *_peer_rows(results["peers"])]))
    return "\n\n".join(parts)
