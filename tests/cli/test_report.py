"""The commands' tables, for designs whose figures no problem file would give."""

import dataclasses
import json

import numpy as np
import pytest
from matplotlib.figure import Figure

import fastfaa
from fastfaa import design
from fastfaa._cli import report

from ..builders import PORT_LIMITS, small_problem


@pytest.fixture(scope="module")
def plain():
    return design(small_problem(source_impedance=40 - 30j), "uniform")


def test_the_reports_show_the_ports_and_each_limits_unit(plain):
    voltages = plain.voltages * (np.arange(14) > 1)
    result = dataclasses.replace(plain, voltages=voltages, limits=PORT_LIMITS)
    row = json.loads(report.as_json({"uniform": result}, [], False))["results"]["uniform"]
    assert row["radiated_share"] == result.radiated_share
    assert row["ports_sending_back"] == 2
    assert row["worst_vswr"] is None
    assert [(x["unit"], round(x["wanted"], 1)) for x in row["limits"]] == [("VSWR", 3), ("V", 5)]
    assert row["limits"][0]["reached"] is None
    cells = report.table({"uniform": result}).split()[-3:-1]
    assert cells == ["inf", f"{100 * result.radiated_share:.1f}"]
    assert "3.98 V" in report.notes(result)[1]


def test_the_widest_table_fits_in_100_columns(plain):
    metrics = fastfaa.Metrics(-100.0, -100.0, (-100.0,), -100.0, -100.0)
    problem = small_problem(selection="block")
    wide = dataclasses.replace(plain, problem=problem, objective=1e9)
    vars(wide)["converged_metrics"] = metrics
    assert max(map(len, report.table({"omp": wide}).splitlines())) <= 100


def test_a_design_is_named_after_its_selection():
    chosen = design(small_problem(selection="block"), "omp")
    assert report.table({"omp": chosen}).splitlines()[-1].startswith("block selection")
    assert chosen.plot_cut(Figure().subplots()).lines[-1].get_label() == "block selection"
