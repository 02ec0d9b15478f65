"""``fastfaa design``: run the three methods, and keep the refined result."""

import contextlib
import itertools
import os
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path

from .._synthesis.adam import Adam
from .._synthesis.backend import get_backend
from .._synthesis.designer import Designer, DesignInterrupted
from .._synthesis.layouts import uniform_layout
from .._synthesis.problem import Problem
from .._synthesis.result import Design
from .._synthesis.target import warn_of_null
from . import plots, report
from .console import INTERRUPTED, Console
from .problem_file import read_problem


def _outputs(folder: Path, suffix: str = "") -> tuple[Path, Path]:
    return folder / f"design{suffix}.npz", folder / f"design{suffix}.png"


def _require_usable(folder: Path, force: bool) -> None:
    """Refuse an output folder before the work, not after it."""
    for path in _outputs(folder):
        if path.is_dir():
            raise ValueError(f"{path} is a folder; choose another --out")
        if path.exists() and not force:
            raise ValueError(f"{path} already exists; choose another --out, or add --force")
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not nearest.is_dir():
        raise ValueError(f"--out must be a folder, but {nearest} is not one")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise ValueError(f"cannot write in {nearest}; choose another --out")


@contextlib.contextmanager
def _threads(count: int, backend: str, console: Console) -> Iterator[None]:
    from threadpoolctl import threadpool_limits

    get_backend(backend)  # loads the BLAS libraries that are to be limited
    with contextlib.ExitStack() as stack:
        most = os.cpu_count() or 1
        if backend == "numba":
            import numba

            most = numba.config.NUMBA_NUM_THREADS
            stack.callback(numba.set_num_threads, numba.get_num_threads())
            numba.set_num_threads(min(count, most))
        if count > most:
            console.say(f"--threads {count} is more than there are; using {most}")
        stack.enter_context(threadpool_limits(min(count, most), "blas"))
        yield


def _designs(problem: Problem, options: Adam, backend: str, console: Console) -> Iterator[Design]:
    designer = Designer(problem, backend, console.tick)
    warn_of_null(problem)
    try:
        uniform = uniform_layout(problem)
    except ValueError as error:  # it is only the comparison, and OMP may still find room
        console.say(f"no uniform row: {error}")
    else:
        yield designer.fixed("uniform", uniform)
    start = designer.select()
    yield designer.fixed("omp", start)
    yield designer.refine(start, options)


def _write(design: Design, args: Namespace, console: Console) -> list[Path]:
    args.out.mkdir(parents=True, exist_ok=True)
    # Both results are kept if another run has taken the name meanwhile, or if this one was
    # stopped before it had refined anything.
    replace = args.force and design.method == "adam"
    for suffix in itertools.chain([""], (f"-{n}" for n in itertools.count(2))):
        data, picture = _outputs(args.out, suffix)
        if replace or not (data.exists() or picture.exists()):
            break
    design.save(data)
    picture.unlink(missing_ok=True)  # it would show the result that was just replaced
    if args.no_plot:
        return [data]
    if not plots.available():
        console.say(f"no picture: {plots.MISSING}")
        return [data]
    plots.save_picture(design, picture)
    return [data, picture]


def run(args: Namespace, console: Console) -> int:
    """Carry out the command, and return its exit status."""
    problem, options = read_problem(args.problem) if args.problem else (Problem.paper(), Adam())
    _require_usable(args.out, args.force)
    designs: list[Design] = []
    interrupted = False
    with contextlib.ExitStack() as stack:
        stack.enter_context(console.attached())
        if args.threads:
            stack.enter_context(_threads(args.threads, args.backend, console))
        if args.backend == "numba":
            stack.enter_context(console.watching_compiler())
        try:
            for design in _designs(problem, options, args.backend, console):
                designs.append(design)  # one by one, so that Ctrl-C keeps those that are done
        except KeyboardInterrupt as stop:
            interrupted = True
            if isinstance(stop, DesignInterrupted):
                designs.append(stop.design)
            if not designs:
                raise
        console.wipe()
        kept = designs[-1]
        if kept.method != "adam":
            kept = min(designs, key=lambda design: design.objective)
        files = _write(kept, args, console)
    if interrupted:
        steps = f" after {len(kept.history) - 1} iterations" if kept.method == "adam" else ""
        console.say(f"interrupted; saved the best layout so far ({kept.method}{steps})")
    if args.json:
        print(report.as_json(designs, files, interrupted))
    else:
        print(report.table(designs), end="\n\n")
        print("wrote", " and ".join(map(str, files)))
    return INTERRUPTED if interrupted else 0
