"""A function for each table of the page. It returns the rows, with the head first."""

import functools
import importlib.metadata
import importlib.util
import multiprocessing
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numba
import numpy as np

import fastfaa
from fastfaa._bench import peers
from fastfaa._cli.bench import record, three_digits
from fastfaa._methods.backends.footprint import estimate
from fastfaa._plots.bench import save_scaling
from fastfaa._runtime.machine import peak_resident_bytes
from fastfaa._runtime.threads import within_cores

from .. import launch
from ..records import equal
from ..table import CASES, SMALL, cases, timing
from . import checks, rivals, scanning

Table = list[list[str]]
TimedCall = timing.TimedCall

THREADS = within_cores(numba.config.NUMBA_NUM_THREADS)
# For each timing, unless its calls take longer.
_SECONDS = 0.001 if SMALL else 0.3
_ROUNDS = 1 if SMALL else 3

_STAGES = {
    "design_N_a": "`design(Problem.paper())`",
    "Objective_N_a": "One `Objective` call",
    "selection_N_a": "The design by OMP alone",
}
_ALONG_ANTENNAS = {
    "design_N_a": 1024,
    "Objective_N_a": 2500,
    "selection_N_a": 1024,
    "impedance_matrix_N_a": 2500,
    "coupling_gradient_N_a": 2500,
    "response_matrix_N_a": 1024,
    "far_field_N_a": 2500,
    "gram_matrix_N_a": 2500,
    "solve_currents_N_a": 1024,
    "repair_positions_N_a": 2500,
    "retrieve_phase_N_a": 1024,
    "select_ports_N_a": 400,
}
_ALONG_PORTS = {"design_N_p": 32761, "selection_N_p": 32761}
# A peer's task has this many antennas at most. A direct sum takes seconds from there on.
_PEER_ANTENNAS = {"far field, 181 x 361 angles": 1024, "far field, angles, lattice": 1024}
# A design of this size runs every kernel that a larger one does.
_WARMING_ANTENNAS = 10_000
# Beyond this size, the direct sums of the optimality condition take over a minute.
_OPTIMALITY_UP_TO = 10_000


def _or_small(value: Any, small: Any) -> Any:
    return small if SMALL else value


def _duration(seconds: float) -> str:
    scale, unit = (1, "s") if seconds >= 1 else (1e3, "ms") if seconds >= 1e-3 else (1e6, "µs")
    return f"{three_digits(seconds, scale)} {unit}"


def _size(count: float) -> str:
    return f"{three_digits(count, 1e-9)} GB" if count >= 1e9 else f"{three_digits(count, 1e-6)} MB"


def _decibels(level: float) -> str:
    return f"{level:.2f} dB".replace("-", "−")


def _once(call: cases.Call) -> tuple[Any, float]:
    """The result of a long call, and its seconds."""
    results = []
    (seconds,) = timing.samples(lambda: results.append(call()))
    return results[0], seconds


def _best(call: cases.Call, threads: int = THREADS) -> float:
    calls = {"": TimedCall(call, threads)}
    return timing.time_in_turns(calls, _SECONDS, _ROUNDS)[""].best


def _ready(key: str, size: int) -> tuple[cases.Call, int]:
    """The call of a case, and the size that it has in this run."""
    size = _or_small(size, CASES[key].sizes[0])
    return timing.ready(CASES[key], size), size


@functools.cache
def _point(key: str, size: int) -> timing.Point:
    """As ``fastfaa bench`` measures it. Once, so that no two tables can differ."""
    case = CASES[key]._replace(reference_up_to=min(CASES[key].reference_up_to, 400))
    if case.axis == "N_p":
        case = case._replace(reference_up_to=0)
    return timing.measure(case, size, THREADS, _SECONDS)


def _curve(key: str, largest: int) -> list[timing.Point]:
    sizes = [size for size in CASES[key].sizes if SMALL or 100 <= size <= largest]
    return [_point(key, size) for size in sizes]


def paper() -> Table:
    """The paper's problem against the reference."""
    rows = [["Work", "Time", "Reference", "Times faster"]]
    for key, label in _STAGES.items():
        (point,) = _curve(key, 100)
        times = map(_duration, (point.seconds, point.reference_seconds))
        rows.append([label, *times, three_digits(point.ratio)])
    return rows


def startup() -> Table:
    """Whole processes, from start to exit."""
    few = _or_small([], ["--threads", "1"])  # on a busy machine, threaded BLAS takes minutes
    with launch.empty_cache() as cache:
        design = partial(launch.design_command, cache)
        _, cold = _once(design)
        calls = {
            "`fastfaa design --no-plot`": design,
            "The same with `--backend numpy`": partial(design, "--backend", "numpy", *few),
            '`python -c "import fastfaa"`': partial(launch.python, "-c", "import fastfaa"),
        }
        timed = {label: TimedCall(call, 1) for label, call in calls.items()}
        times = timing.time_in_turns(timed, _SECONDS, _ROUNDS)
    rows = [[label, _duration(each.best)] for label, each in times.items()]
    return [["Process", "Time"], ["The very first design, which compiles", _duration(cold)], *rows]


def _growth(largest_sizes: dict[str, int]) -> Table:
    curves = {key: _curve(key, largest) for key, largest in largest_sizes.items()}
    sizes = sorted({point.size for points in curves.values() for point in points})
    rows = [["Case", *(f"{size:,}" for size in sizes), "Exponent", "Memory"]]
    for key, points in curves.items():
        cells = {
            p.size: three_digits(p.seconds, 1e3)
            + (f" ({three_digits(p.ratio)}×)" if p.ratio else "")
            for p in points
        }
        if key in _STAGES or CASES[key].axis == "N_p":
            cells[points[0].size] = "↑"  # the paper's own size, which `paper` gives
        exponent = timing.exponent([p.size for p in points], [p.seconds for p in points])
        growth = "" if exponent is None else f"{exponent:.2f}"
        times = [cells.get(size, "") for size in sizes]
        rows.append([f"`{CASES[key].name}`", *times, growth, _size(points[-1].peak_bytes)])
    return rows


def antennas() -> Table:
    """Growth with N_a."""
    return _growth(_ALONG_ANTENNAS)


def ports() -> Table:
    """Growth with N_p."""
    return _growth(_ALONG_PORTS)


def draw_scaling(title: str, path: Path) -> None:
    """The picture of `antennas` and `ports`."""
    largest_sizes = _ALONG_ANTENNAS | _ALONG_PORTS
    curves = [(CASES[key], _curve(key, largest)) for key, largest in largest_sizes.items()]
    save_scaling(record({}, curves, [], interrupted=False), title, path)


def threads() -> Table:
    """One thread over all of them."""
    rows = [["Case", "N_a", f"Gain from {THREADS} threads"]]
    for name, size in {
        "impedance_matrix": 2500,
        "gram_matrix": 2500,
        "far_field": 4096,
        "Objective": 1024,
        "iterative_Objective": 10_000,
    }.items():
        call, size = _ready(f"{name}_N_a", size)
        calls = {count: TimedCall(call, count) for count in (1, THREADS)}
        times = timing.time_in_turns(calls, _SECONDS, _ROUNDS)
        rows.append([f"`{name}`", f"{size:,}", f"{times[1].best / times[THREADS].best:.2f}"])
    count = _or_small(60, 2)
    one, every = (_once(partial(launch.study, n, count))[1] for n in (1, THREADS))
    rows.append(
        [f"A study of {count} designs, a process for each thread", "100", f"{one / every:.2f}"]
    )
    return rows


def minimax() -> Table:
    """Whole searches."""

    def for_snr(count: int, snr_db: float) -> cases.Call:
        request = fastfaa.Minimax(snr_db, far_depth_db=5, **_or_small({}, {"iterations": 20}))
        return partial(cases.designs.nearest, cases.inputs.problem(_or_small(count, 16)), request)

    disk = _or_small(equal.DISK_OF_100, equal.disk(6, 0.9))._replace(starts=1)
    rows = [["Request", "N_a", "Time", "PSLL"]]
    for label, call in {
        "`Minimax(15, far_depth_db=5)`": for_snr(100, 15),
        "`Minimax(28, far_depth_db=5)`": for_snr(1024, 28),
        "Equal amplitudes, one start": partial(equal.design_of, disk),
    }.items():
        design, seconds = _once(call)
        if len(design.positions) <= 100:  # so short that loading its kernels would count
            seconds = _best(call)
        unmet = "" if all(limit.met for limit in design.limits) else ", not met"
        psll = _decibels(design.converged_metrics.psll_db)
        rows.append([label + unmet, f"{len(design.positions):,}", _duration(seconds), psll])
    return rows


def link() -> Table:
    """The setting of Ma, Zhu and Zhang: all its draws, and the first few against L-BFGS-B."""
    channel = fastfaa.link.random_channel(_or_small(40_000, 4), first_path_share=0.5)
    few = channel[: _or_small(200, 2)]
    line = fastfaa.link.half_wave_line(4)
    ours = partial(fastfaa.link.maximize_capacity, n_transmit=4, n_receive=4, snr_db=25, aperture=3)
    ours(few)

    def row(label: str, draws: Any, count: int, search: Callable[[Any], Any]) -> list[str]:
        with timing.on_threads(count):
            rates, seconds = _once(partial(search, draws))
        fixed = fastfaa.link.capacity(draws, line, line, snr_db=25)
        gain = f"{100 * (np.mean(rates) / fixed.mean() - 1):.1f} %"
        return [
            label,
            f"{len(rates):,}",
            str(count),
            f"{np.mean(rates):.2f}",
            gain,
            _duration(seconds),
        ]

    def plain(draws: Any) -> list[float]:
        return [rivals.best_capacity(draw, 4, 25, 3, 0.5, starts=16) for draw in draws]

    return [
        ["Search", "Draws", "Threads", "Mean capacity", "Gain", "Time"],
        row("`maximize_capacity`", channel, THREADS, lambda draws: ours(draws).rate),
        row("The same", few, 1, lambda draws: ours(draws).rate),
        row("With `starts=2`", few, 1, lambda draws: ours(draws, starts=2).rate),
        row("SciPy's L-BFGS-B, 16 starts", few, 1, plain),
    ]


def wires() -> Table:
    """Dipoles over ground, against ideal ones in the same layout, and against nec2c."""
    rows = [["Work", "N_a", "Time", "Against", "Its time", "Ratio"]]
    for count in _or_small((100, 1024, 10_000), (16,)):
        ideal = cases.wires.evaluation(count, "numba", "dipole")
        ideal()
        calls = {"real": _ready("wire_Objective_N_a", count)[0], "ideal": ideal}
        timed = {name: TimedCall(call, THREADS) for name, call in calls.items()}
        ours, theirs = timing.time_in_turns(timed, 10 * _SECONDS, 3 * _ROUNDS).values()
        times = _duration(ours.best), "Ideal dipoles", _duration(theirs.best)
        rows.append(["One evaluation", f"{count:,}", *times, f"{ours.best / theirs.best:.2f}"])
    call, count = _ready("wire_impedance_matrix_N_a", 256)
    solved, seconds = _once(partial(rivals.scattering_by_nec, count))
    scattering = np.eye(count) - 100 * np.linalg.inv(call())
    label = f"The ports' matrix, whose S is within {np.abs(scattering - solved).max():.4f}"
    best = _best(call)
    times = _duration(best), "nec2c", _duration(seconds)
    return [*rows, [label, f"{count:,}", *times, f"1/{three_digits(seconds / best)}"]]


def _repeated(call: cases.Call, count: int) -> cases.Call:
    def many() -> Any:
        for _ in range(count - 1):
            call()
        return call()

    return many


def _against(name: str, size: int, rival: str, theirs: Callable[[int], cases.Call]) -> list[str]:
    """A case against a rival's call, which must give the same result."""
    ours, size = _ready(f"{name}_N_a", size)
    calls = ours, theirs(size)
    result, expected = (np.hstack([np.ravel(part) for part in call()]) for call in calls)
    if not peers.relative_error(result, expected) <= 1e-8:
        raise ArithmeticError(f"{name} and {rival} give different results")
    count = 100 if name.endswith("_small") else 1  # or reading the clock would count
    fast, slow = timing.against(*(_repeated(c, count) for c in calls), THREADS, _SECONDS, _ROUNDS)
    figures = _duration(fast.best / count), three_digits(slow.best / fast.best)
    return [f"`{name}`", f"{size:,}", rival, *figures]


def own_code() -> Table:
    """Calls from a user's code, against what that user would write in their place."""

    def numpy(name: str, layouts: Callable[[int], np.ndarray]) -> Callable[[int], cases.Call]:
        return lambda count: rivals.radiation(name, layouts(count))

    def sici(count: int) -> cases.Call:
        return partial(rivals.network_by_sici, cases.users.layouts(count))

    work = [
        ("far_field_small", 4, "`np.exp`", numpy("far_field", cases.inputs.off_grid)),
        ("far_field_small", 100, "`np.exp`", numpy("far_field", cases.inputs.off_grid)),
        ("far_field_batch", 4, "`np.exp`", numpy("far_field", cases.users.layouts)),
        ("response_matrix_batch", 4, "`np.exp`", numpy("response_matrix", cases.users.layouts)),
        ("impedance_matrix_batch", 16, "`scipy.special.sici`", sici),
        ("PortSelector", 100, "`reference.innovation_scores`", rivals.omp_by_scores),
    ]
    if importlib.util.find_spec("jax"):
        work += [("jax_gradient", n, "Plain JAX", rivals.gradient_in_jax) for n in (100, 1024)]
    return [["Case", "N_a", "Against", "Time", "Times faster"], *(_against(*each) for each in work)]


def other() -> Table:
    """Cases that have no rival."""
    rows = [["Case", "N_a", "Time"]]
    for name, size in (
        ("element_table", 100),
        ("coupling_table", 100),
        ("converged_metrics", 100),
        ("tolerance", 100),
        ("iterative_tolerance", 2500),
        ("line_Objective", 10_000),
        ("maximize_sum_rate", 16),
        ("maximize_coupled_sum_rate", 16),
    ):
        call, size = _ready(f"{name}_N_a", size)
        rows.append([f"`{name}`", f"{size:,}", _duration(_best(call))])
    return rows


def libraries() -> Table:
    """The peers of ``fastfaa bench`` that are installed, each task at its largest size."""
    tasks = [
        (name, (_PEER_ANTENNAS.get(name, sizes[-1]),), task) for name, sizes, task in peers.TASKS
    ]
    rows = [["Work", "Ours", "Tool", "Times slower", "Error: ours, theirs"]]
    for entry in peers.compare(_or_small(10_000, 16), THREADS, _SECONDS, tasks=tasks):
        if entry.tool == "fastfaa":
            ours = entry
            work = [
                f"{entry.task[0].upper()}{entry.task[1:]}, {entry.size:,}",
                _duration(entry.seconds),
            ]
            continue
        ratio, errors = entry.seconds / ours.seconds, f"{ours.error:.0e}, {entry.error:.0e}"
        rows.append([*work, _with_version(entry.tool), three_digits(ratio), errors])
        work = ["", ""]
    return rows


def _with_version(tool: str) -> str:
    if tool not in peers.MODULES.values():
        return tool
    return f"{tool} {'.'.join(importlib.metadata.version(tool).split('.')[:2])}"


def memory() -> Table:
    """The estimates by which a problem is refused."""
    rows = [["N_a", "Default", '`solver="dense"`', '`backend="numpy"`']]
    for count in _or_small((100, 1024, 4096, 10_000, 99_856, 1_000_000), (100,)):
        usual, dense = cases.inputs.problem(count), cases.inputs.problem(count, solver="dense")
        sizes = estimate(usual, "numba"), estimate(dense, "numba"), estimate(usual, "numpy")
        rows.append([f"{count:,}", *(_size(size) if size < 1e12 else "" for size in sizes)])
    return rows


def _peak_bytes() -> int:
    """Of this process alone. On Linux, ``ru_maxrss`` would begin at its parent's peak."""
    if sys.platform != "linux":
        return peak_resident_bytes()
    return 1024 * int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0])


def _in_a_new_process(function: Callable[..., Any], *arguments: Any) -> Any:
    """So that the peak of memory is its own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def _large_design(count: int, iterations: int) -> dict[str, str]:
    """A column of `large`. Loading the kernels counts where it falls."""
    problem = cases.inputs.problem(count, **_or_small({}, cases.MATRIX_FREE))
    ends = []
    method = fastfaa.Adam(iterations)
    design, seconds = _once(
        lambda: fastfaa.design(problem, method, callback=lambda _: ends.append(time.perf_counter()))
    )
    peak = _peak_bytes()
    limits = checks.limits(design)
    voltages = limits.pop("error of v_s = C·i")
    residual = (
        f"{max(checks.optimality(design).values()):.0e}" if count <= _OPTIMALITY_UP_TO else ""
    )
    return {
        "The whole design": _duration(seconds),
        "A mean iteration": _duration(np.diff(ends).mean()),
        "The process's peak memory": _size(peak),
        "F, start and end": f"{design.history[0]:.4g}, {design.objective:.4g}",
        "SNR": _decibels(design.converged_metrics.snr_db),
        "PSLL": _decibels(design.converged_metrics.psll_db),
        "Most by which a limit is passed": f"{max(0, *limits.values()):.1g}",
        "Error of v_s = C·i": f"{voltages:.0e}",
        "Error of the optimality condition": residual,
    }


def large() -> Table:
    """Whole designs."""
    counts = _or_small((10_000, 99_856), (36,))
    if not SMALL:
        fastfaa.design(cases.inputs.problem(_WARMING_ANTENNAS), fastfaa.Adam(2))
    columns = [_in_a_new_process(_large_design, n, _or_small(100, 3)) for n in counts]
    rows = [[label, *(column[label] for column in columns)] for label in columns[0]]
    return [["N_a", *(f"{count:,}" for count in counts)], *rows]


def _shared_search(*arguments: Any) -> tuple[float, list[str]]:
    """Its seconds, and its cells of `shared`. Loading the kernels counts."""
    result, seconds = _once(partial(scanning.search, *arguments))
    vswr = max(state.design.vswr.max() for state in result._states())
    return seconds, [_size(_peak_bytes()), _decibels(result.worst.psll_db), f"{vswr:.2f}"]


def shared() -> Table:
    """One layout for the scanned panel: against one state, and against NumPy."""
    count, iterations = _or_small((64, 4000), (9, 12))
    rows = [["Work", "Time", "Ratio", "Peak memory", "Worst PSLL", "Worst VSWR"]]
    problems = scanning.nine_beams(count)
    one = scanning.evaluation(problems[2:3], (1, 1))
    every = scanning.evaluation(problems, scanning.BAND)
    for threads in dict.fromkeys([THREADS, 1]):
        with timing.on_threads(threads):
            one(), every()
        calls = {call: TimedCall(call, threads) for call in (one, every)}
        alone, together = timing.time_in_turns(calls, 10 * _SECONDS, 20 * _ROUNDS).values()
        label = f"An evaluation of 18 states, against one, with `threads={threads}`"
        ratio = f"{together.median / alone.median:.1f}"
        rows.append([label, _duration(together.median / scanning.EVALUATIONS), ratio, "", "", ""])
    scanning.search(count, 12, "numba")  # which compiles
    ours, cells = _in_a_new_process(_shared_search, count, iterations, "numba")
    rows.append(["The whole search", _duration(ours), "", *cells])
    theirs, cells = _in_a_new_process(_shared_search, count, iterations, "numpy")
    rows.append(
        ['The same with `backend="numpy"`', _duration(theirs), f"{theirs / ours:.0f}", *cells]
    )
    return rows


def shared_large() -> Table:
    """The same for 16 times the antennas. Their beams are so narrow that they need time delays."""
    count, iterations = _or_small((1024, 400), (16, 12))
    seconds, cells = _in_a_new_process(_shared_search, count, iterations, "numba", True)
    head = ["N_a", "`iterations`", "Time", "Peak memory", "Worst PSLL", "Worst VSWR"]
    return [head, [f"{count:,}", str(iterations), _duration(seconds), *cells]]


# In the order in which they are measured: the longest last.
TABLES = {
    table.__name__: table
    for table in (
        paper, startup, antennas, ports, threads, minimax, link, other, own_code, libraries, memory,
        wires, large, shared_large, shared,
    )
}  # fmt: skip
