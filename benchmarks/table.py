"""This checkout's table of cases and its timer, whichever commit of the package is installed.

A commit is thus never measured by a table of its own. The rows at the end of this file join those
of ``fastfaa bench``. With FASTFAA_BENCH_SMALL set, every tool keeps to its smallest sizes.
"""

import importlib.util
import os
import sys
from functools import partial
from pathlib import Path
from types import ModuleType

import numpy as np

import fastfaa

ROOT = Path(__file__).resolve().parents[1]
SMALL = bool(os.environ.get("FASTFAA_BENCH_SMALL"))


def _from_checkout(name: str) -> ModuleType:
    """A module of fastfaa/_bench, in a package of its own beside the installed one."""
    if "fastfaa_bench" not in sys.modules:
        path = ROOT / "fastfaa" / "_bench" / "__init__.py"
        spec = importlib.util.spec_from_file_location("fastfaa_bench", path)
        sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    return importlib.import_module(f"fastfaa_bench.{name}")


cases = _from_checkout("cases")
timing = _from_checkout("timing")


# A user's own data. It is the dipoles', so that each design has the work of the case "design".


def _dipole(theta: np.ndarray, phi: np.ndarray) -> np.ndarray:
    """A little out of round, so that no column of its table can be dropped."""
    t = np.radians(theta)
    return np.cos(np.pi / 2 * np.cos(t)) / np.sin(t) * (1 + 0.01 * np.cos(np.radians(phi)))


def _element_function(count: int, backend: str) -> cases.Call:
    """The problem samples the function, so making it is part of the work."""
    return lambda: cases.designs.whole("adam", count, backend, element=_dipole)()


def _coupling_table(count: int, backend: str) -> cases.Call:
    distance = np.linspace(0, 1.5 * cases.inputs.aperture(count), 2000)
    law = fastfaa.CouplingLaw(distance, fastfaa.mutual_impedance(distance))
    return cases.designs.whole("adam", count, backend, coupling=law)


def _measured_network(count: int, backend: str) -> cases.Call:
    """Its antennas cannot move, so only the currents are solved."""
    start = cases.inputs.off_grid(count)
    network = fastfaa.NPort(fastfaa.impedance_matrix(start, 1.05), 1e9)
    problem = cases.inputs.problem(count, coupling=network)
    return partial(fastfaa.design, problem, fastfaa.Adam(0), start=start, backend=backend)


_OWN_DATA = [
    cases.Case(name, build, (16, 100, 400), 0, (100,), needs="CouplingLaw")
    for name, build in {
        "element_table": partial(cases.designs.whole, "adam", element=_dipole),
        "element_function": _element_function,
        "coupling_table": _coupling_table,
        "no_coupling": partial(cases.designs.whole, "adam", coupling="none"),
        "measured_network": _measured_network,
    }.items()
]
CASES = {
    case.key: case._replace(sizes=case.sizes[:1]) if SMALL else case
    for case in [*cases.CASES, *_OWN_DATA]
}
