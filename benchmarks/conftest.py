"""End a benchmark run with each case's ratio to the reference."""

import pytest

_TIMES = pytest.StashKey[dict]()


@pytest.fixture
def record_time(request, benchmark):
    yield
    if benchmark.stats:
        times = request.config.stash.setdefault(_TIMES, {}).setdefault(benchmark.group, {})
        times.setdefault(benchmark.extra_info["backend"], []).append(benchmark.stats.stats.min)


@pytest.hookimpl(trylast=True)
def pytest_terminal_summary(terminalreporter, config):
    cases = {case: times for case, times in config.stash.get(_TIMES, {}).items() if len(times) == 2}
    if cases:
        terminalreporter.section("best time of each backend")
        terminalreporter.line(f"{'case':<44}{'numba (ms)':>12}{'numpy (ms)':>12}{'ratio':>8}")
    for case, times in cases.items():
        fast = 1e3 * min(times["numba"])
        plain = 1e3 * min(times["numpy"])
        terminalreporter.line(f"{case:<44}{fast:>12.3f}{plain:>12.3f}{plain / fast:>8.1f}")
