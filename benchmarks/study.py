"""The time of a study, and what this machine gives to two processes that share nothing."""

import multiprocessing
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor

import fastfaa


def study_seconds(workers: int, count: int) -> float:
    """Refine ``count`` perturbed targets of the paper: the whole call, but for the plots."""
    study = fastfaa.Study(fastfaa.Problem.paper(), targets=fastfaa.Targets(count), methods=["adam"])
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        result = fastfaa.run_study(study, folder, workers=workers, plots=False)
        if result.done != count:
            raise RuntimeError(f"only {result.done} of {count} cases were done")
        return time.perf_counter() - start


def _designs(count: int) -> None:
    for _ in range(count):
        fastfaa.design(fastfaa.Problem.paper())


def side_by_side(count: int) -> tuple[float, float]:
    """Seconds for 2·``count`` designs in one warm process, and for ``count`` in each of two."""
    spawn = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, spawn) as one, ProcessPoolExecutor(1, spawn) as other:

        def seconds(*shares: int) -> float:
            start = time.perf_counter()
            for job in [one.submit(_designs, shares[0]), other.submit(_designs, shares[1])]:
                job.result()
            return time.perf_counter() - start

        seconds(2, 2)
        return seconds(2 * count, 0), seconds(count, count)
