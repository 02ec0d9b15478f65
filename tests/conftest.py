import os
import signal
import sys

import numpy as np
import pytest

import fastfaa

os.environ["MPLBACKEND"] = "Agg"
# In pytest's workers, idle threads that spin would take each other's cores.
os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "4")
os.environ.setdefault("OMP_WAIT_POLICY", "passive")
# A shell's background job ignores Ctrl-C, and the tests that send it would wait for ever.
signal.signal(signal.SIGINT, signal.default_int_handler)

_FIGURES = {}


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="leave out the tests marked slow")


def pytest_collection_modifyitems(config, items):
    if config.getoption("quick"):
        slow = [item for item in items if item.get_closest_marker("slow")]
        config.hook.pytest_deselected(items=slow)
        items[:] = [item for item in items if not item.get_closest_marker("slow")]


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


@pytest.fixture
def remembered_figures(monkeypatch):
    """An array's converged figures and directivity are computed once, for all its copies.

    They take several times as long as a small design, which many tests make again and again.
    """

    def remembered(name):
        compute = getattr(fastfaa.Design, name).func

        def figure(design):
            arrays = (design.positions, design.currents, design.voltages)
            key = (name, design.problem, design.backend, *(a.tobytes() for a in arrays))
            if key not in _FIGURES:
                _FIGURES[key] = compute(design)
            return _FIGURES[key]

        return property(figure)

    for name in ("converged_metrics", "directivity_dbi"):
        monkeypatch.setattr(fastfaa.Design, name, remembered(name))


@pytest.fixture(autouse=True)
def no_figure_is_left_open():
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")
