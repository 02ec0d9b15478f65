import os
import sys

import numpy as np
import pytest

import fastfaa

os.environ["MPLBACKEND"] = "Agg"


@pytest.fixture(params=["fast", "reference"])
def api(request):
    """The array functions of each backend."""
    return fastfaa if request.param == "fast" else fastfaa.reference


@pytest.fixture(params=["numba", "numpy"], scope="session")
def backend(request):
    return request.param


@pytest.fixture(params=range(6), ids="seed{}".format)
def rng(request):
    return np.random.default_rng(request.param)


@pytest.fixture
def here(tmp_path, monkeypatch):
    """An empty working directory."""
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture(autouse=True)
def no_figure_is_left_open():
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")
