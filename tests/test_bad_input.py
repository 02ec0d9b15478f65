"""Each bad input is a ValueError whose message names the cause."""

import dataclasses
import pickle
import re
import tracemalloc
import warnings

import numpy as np
import pytest

import fastfaa
from fastfaa import Adam, Beam, Null, Objective, Problem, Region, ShapedBeam, design, evaluate

from .builders import layout, small_problem, tilted

VALID = {Beam: Beam(45, 20), Problem: Problem.paper(), Adam: Adam()}
FIELDS = [(kind, field.name) for kind in VALID for field in dataclasses.fields(kind)]


@pytest.mark.parametrize(
    "value", [np.nan, -np.inf, -1e7, "1", True, [1, 2, 3], -(10**400)], ids=lambda v: str(v)[:9]
)
@pytest.mark.parametrize(("kind", "name"), FIELDS)
def test_every_field_refuses_nonsense_by_name(kind, name, value):
    with pytest.raises(ValueError, match=f"^{name} must"):
        dataclasses.replace(VALID[kind], **{name: value})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"beams": []}, "one or more Beam"),
        ({"n_antennas": 0}, "n_antennas must be at least 1, got 0"),
        ({"n_antennas": 2.5}, "whole number, got 2.5"),
        ({"aperture": (4, -1)}, "aperture must be at least 0, got -1"),
        ({"n_antennas": 700, "candidate_spacing": 0.05}, "700 antennas do not fit"),
        ({"n_antennas": 12, "aperture": (2, 0)}, "no more than 11"),
        ({"design_grid": 10}, "design_grid=10 .* aliases; .* use at least 11"),
        ({"evaluation_grid": 9}, "evaluation_grid=9 .* aliases"),
        ({"source_impedance": -74 - 42j}, "negative resistance .* singular"),
        ({"max_voltage": 0}, "max_voltage must be positive"),
        ({"phase_sign": 0}, "phase_sign must be 1 or -1"),
        ({"phase_starts": 10**9}, "phase_starts .* at most 100,000,000"),
        ({"phase_starts": 10**9, "phase_iterations": 0}, "phase_starts .* at most"),
        ({"phase_starts": 2, "phase_iterations": 10**9}, "phase_iterations must be at most"),
        ({"max_travle": 1}, "did you mean 'max_travel'"),
    ],
)
def test_problems(changes, message):
    with pytest.raises(ValueError, match=message):
        Problem.paper(**changes)


def test_a_beam_beyond_the_horizon():
    with pytest.raises(ValueError, match=r"between 0 and 90 degrees, got 90\.5"):
        Beam(90.5, 0)


@pytest.mark.parametrize("make", [Beam, lambda *at: Null(*at, 30), lambda *at: Region.cone(*at, 5)])
@pytest.mark.parametrize(
    ("angles", "advice"),
    [
        ((-45, 0), "direction is theta=45 at phi=180"),
        ((-10, 270), "direction is theta=10 at phi=90"),
        ((135, 20), "mirror image, theta=45 at phi=20"),
        ((-120, 20), "mirror image, theta=60 at phi=200"),
        ((200, 20), "mirror image, theta=20 at phi=200"),
        ((300, 20), "direction is theta=60 at phi=200"),
        ((400, 20), "direction is theta=40 at phi=20"),
    ],
)
def test_an_angle_out_of_range_is_told_where_it_points(make, angles, advice):
    with pytest.raises(ValueError, match=f"{advice}$"):
        make(*angles)


def test_a_sector_through_the_zenith_is_told_of_its_far_side():
    with pytest.raises(ValueError, match=r"theta_min must .* theta=10 at phi \+ 180"):
        Region.sector(-10, 10, 0, 20)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: design(small_problem(), Adam(10**9)), "iterations must be at most 100,000,000"),
        (lambda: fastfaa.retrieve_phase([[0, 0]], 1, 0, 0, starts=10**9), "starts x iterations"),
        (lambda: fastfaa.tolerance(design(small_problem(), "omp"), draws=10**8 + 1), "draws"),
        (lambda: fastfaa.link.random_channel(0, paths=10**12), "paths needs about"),
        (lambda: design(small_problem(beams=ShapedBeam(Region.band(-1e9, 0), 0.1))), "edge is"),
    ],
)
def test_countless_work_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_countless_iterations_that_end_are_allowed():
    def stop(step):
        raise StopIteration

    problem = small_problem(phase_starts=1, phase_iterations=10**9)
    assert len(design(problem, Adam(10**9), callback=stop).history) == 2


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"beams": [Beam(45, 20), Beam(33, 17, 0.01, 0.01)]},
            r"beams\[1\] .* no sample .* design_grid",
        ),
        ({"beams": [Beam(0, 0, 0.1, np.inf)]}, "no sample .* outside the element's null"),
        ({"evaluation_grid": 7, "beams": [Beam(45, 12)]}, "no sample .* evaluation_grid"),
    ],
)
def test_problems_that_fail_once_sampled(backend, changes, message):
    with pytest.raises(ValueError, match=message):
        design(small_problem(**changes), backend=backend)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"problem": "paper"}, "problem must be a fastfaa.Problem"),
        ({"method": "adma"}, "did you mean 'adam'"),
        ({"method": Adam}, "unknown method"),
        ({"backend": "jax"}, "use one of 'numba', 'numpy'"),
        ({"callback": 3}, "callback must be callable"),
        ({"start": [[0, 0]]}, r"start must have shape \(2, 2\)"),
        ({"start": [[0, 0], [1, np.nan]]}, r"start\[1, 1\] is nan"),
        ({"start": [[1, 1], [1, 1]]}, "coincident"),
        ({"start": [[1, 1], [1, 1.1]]}, "0.1 apart, under min_spacing=0.2"),
        ({"start": [[1, 1], [1, 2]]}, r"start\[1\] .* outside the aperture"),
        ({"start": [[1, 1], [0, 0]], "method": "uniform"}, "start cannot be used"),
        (
            {"problem": small_problem(n_antennas=130, candidate_spacing=0.1), "method": "uniform"},
            "uniform array of 130",
        ),
    ],
)
def test_design_arguments(arguments, message):
    with pytest.raises(ValueError, match=message):
        design(**{"problem": small_problem(n_antennas=2), **arguments})


def test_the_closest_pair_of_a_start_is_found(rng):
    start = layout(rng, 100)
    m, n = sorted(rng.choice(100, 2, replace=False))
    start[n] = start[m] + 0.01 * rng.random(2)
    with pytest.raises(ValueError, match=rf"start\[{m}\] and start\[{n}\]"):
        design(Problem.paper(), start=start)


def test_objective_and_evaluate(backend):
    problem = small_problem(n_antennas=2)
    for function, args, message in [
        (Objective(problem, backend), ([0, 0, 1],), r"shape \(2, 2\) or \(4,\)"),
        (Objective(problem, backend), ([1, 1, 1, 1],), "coincident"),
        (Objective(problem, backend), ([0, 0, 1, np.nan],), "finite"),
        (evaluate, (problem, [[0, 0], [1, 1]], [1]), r"currents must have shape \(2,\)"),
        (evaluate, (problem, [[0, 0], [1, 1]], [0, 0]), "currents are zero"),
        (evaluate, (problem, [[1, 1], [1, 1]], [1, 1]), "coincident"),
    ]:
        with pytest.raises(ValueError, match=message):
            function(*args)
    with pytest.raises(ValueError, match="GB of memory"):
        evaluate(problem, [[0, 0]], [1], grid=10**7, backend=backend)


EYE, ONES, TWINS = np.eye(3), np.ones(3), [[0, 0], [1, 2], [3, 3], [1, 2]]
LIMITS = {"aperture": 4, "min_spacing": 0.2, "max_travel": 0.05}
NEARLY_SINGULAR = np.ones((3, 3)) + 1e-14 * EYE


@pytest.mark.parametrize(
    ("name", "args", "options", "message"),
    [
        ("mutual_impedance", (-0.1,), {}, "distance must not be negative"),
        ("mutual_impedance", (1j,), {}, "distance must hold real numbers"),
        ("mutual_impedance", ("1",), {}, "distance must hold real numbers"),
        ("mutual_impedance", (np.ma.masked_less([0, 1], 1),), {}, "masked entries"),
        ("impedance_matrix", ([[0, 0], [1]],), {}, "rectangular"),
        ("impedance_matrix", (EYE,), {}, r"shape \(N, 2\).* got \(3, 3\)"),
        ("impedance_matrix", (np.zeros((0, 2)),), {}, r"shape \(N, 2\)"),
        ("impedance_matrix", (TWINS,), {}, "positions 1 and 3 are coincident"),
        ("impedance_matrix", (np.zeros((10**6, 2)),), {}, "GB of memory"),
        ("coupling_gradient", (TWINS, [1] * 4, [1] * 4), {}, "1 and 3 are coincident"),
        ("coupling_gradient", (TWINS, ONES, [1] * 4), {}, r"voltages must have shape \(4,\)"),
        ("response_matrix", (TWINS, ONES, [1, 2]), {}, r"broadcast .* u \(3,\), v \(2,\)"),
        ("response_matrix", (TWINS, np.ones((10**6, 1)), np.ones(10**6)), {}, "GB of memory"),
        ("far_field", (TWINS, [1] * 4, 0, 0), {"phase_sign": 2}, "phase_sign"),
        ("far_field", (TWINS, [1] * 4, 0, 0), {"factor": np.nan}, "factor must be finite"),
        ("gram_matrix", (TWINS, 0, 0, -1), {}, "weights must not be negative"),
        ("retrieve_phase", (TWINS, 1, 0, 0), {"starts": 0}, "starts must be at least 1"),
        ("solve_currents", (EYE, ONES, np.ones((3, 3)), 1), {}, "network is singular"),
        ("solve_currents", (EYE, ONES, 0 * EYE, 1), {"solver": "eigen"}, "network is singular"),
        ("solve_currents", (EYE, ONES, NEARLY_SINGULAR, 1), {}, "network is singular"),
        ("solve_currents", (np.tri(3), ONES, EYE, 1), {}, "Hermitian"),
        ("solve_currents", (2 - EYE, ONES, EYE, 1), {}, "not positive definite"),
        ("solve_currents", (1e-170 * EYE, 1e-170 * ONES, EYE, 1), {}, "scale the fit up"),
        ("innovation_scores", (EYE, 1e-170 * ONES, EYE, [0]), {}, "scale the fit up"),
        ("solve_currents", (EYE[:2], ONES, EYE, 1), {}, "square"),
        ("solve_currents", (EYE, ONES, np.eye(2), 1), {}, r"network must have shape \(3, 3\)"),
        ("solve_currents", (EYE, ONES, EYE, -1), {}, "max_voltage must be positive"),
        ("solve_currents", (EYE, ONES, EYE, 1), {"solver": "eig"}, "did you mean 'eigen'"),
        ("select_ports", (EYE, ONES, EYE, 4), {}, "at most the 3 candidate ports"),
        ("select_ports", (EYE, ONES, np.ones((3, 3)), 2), {}, "network is singular"),
        ("select_ports", (2 - EYE, [3, 2, 1], EYE, 3), {}, "not positive definite"),
        (
            "select_ports",
            (EYE, ONES, EYE, 2),
            {"min_spacing": 1},
            "needs the candidates' positions",
        ),
        ("innovation_scores", (EYE, ONES, 0 * EYE, [0]), {}, "network is singular"),
        ("innovation_scores", (EYE, ONES, EYE, [1, 1]), {}, "must not repeat"),
        ("innovation_scores", (EYE, ONES, EYE, [-1]), {}, r"must lie in 0\.\.2"),
        ("innovation_scores", (EYE, ONES, EYE, [True, False]), {}, "list of port indices"),
        ("repair_positions", (TWINS, TWINS), LIMITS, "repair could not reach min_spacing=0.2"),
        ("repair_positions", (TWINS, TWINS), {**LIMITS, "aperture": 2}, "anchors.* outside"),
        ("repair_positions", (TWINS, TWINS), {**LIMITS, "min_spacing": 9}, "do not fit"),
    ],
)
def test_array_functions(api, name, args, options, message):
    with pytest.raises(ValueError, match=message):
        getattr(api, name)(*args, **options)


@pytest.mark.parametrize("entry", [design, Objective])
def test_a_beam_in_the_null_is_warned_of_at_the_callers_line(entry):
    with pytest.warns(UserWarning, match=r"beams\[0\] .* null .* dipoles point along z") as caught:
        entry(small_problem(beams=[Beam(0, 0, 20, np.inf)]))
    assert [warning.filename for warning in caught] == [__file__]


def notices(**changes):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        Objective(Problem.paper(3, design_grid=121, **changes))
    return [str(warning.message) for warning in caught]


@pytest.mark.parametrize("element", ["dipole", "isotropic", tilted])
@pytest.mark.parametrize(
    "beam", [Beam(0, 0, 20), Beam(0, 70, 20, 180), Beam(5, 0, 12, 90), Beam(15, 40)], ids=repr
)
def test_a_wedge_is_told_what_to_ask_for(element, beam):
    (notice,) = notices(beams=[beam], element=element, coupling="none")
    assert re.search(r"beams\[0\] .* wedge: .*half_width_phi=inf.*Region.cone", notice)


def test_a_wedge_on_a_line_is_told_of_whole_cones():
    (notice,) = notices(beams=[Beam(0, 0)], element="isotropic", coupling="none", aperture=(5, 0))
    assert "Region.band" in notice


@pytest.mark.parametrize(
    "beam",
    [Beam(0, 0, 8, np.inf), Beam(10, 0, 5, 30), Beam(20, 0), ShapedBeam(Region.cone(0, 0, 8), 0.2)],
    ids=repr,
)
def test_a_beam_that_is_no_wedge_has_no_notice(beam):
    assert notices(beams=[beam], element="isotropic", coupling="none") == []


@pytest.mark.parametrize("element", ["isotropic", tilted])
def test_an_element_is_warned_of_until_its_coupling_is_chosen(element):
    (notice,) = notices(element=element)
    assert re.search(r'VSWR; .*read_coupling.*coupling="none".*coupling="dipole"', notice)
    assert notices(element=element, coupling="dipole") == []
    unchosen = Problem.paper(3, element=element)
    assert unchosen == Problem.paper(3, element=element, coupling="dipole")
    with pytest.warns(UserWarning, match="does not set the coupling"):
        Objective(dataclasses.replace(pickle.loads(pickle.dumps(unchosen)), seed=1))


def test_a_table_of_the_dipoles_own_pattern_has_their_coupling():
    theta = np.radians(np.arange(1, 91))
    field = np.append(0, np.cos(np.pi / 2 * np.cos(theta)) / np.sin(theta))
    assert notices(element=fastfaa.ElementPattern(range(91), None, field, scale="field")) == []


@pytest.mark.parametrize(
    "changes",
    [
        {"side": 1000},
        {"design_grid": 10**6},
        {"evaluation_grid": 10**6},
        {"candidate_spacing": 1e-6},
    ],
)
@pytest.mark.parametrize("entry", [design, Objective])
def test_a_problem_too_large_is_refused_before_anything_is_allocated(entry, backend, changes):
    Objective(small_problem(), backend)  # so that no importing is counted
    tracemalloc.start()
    with pytest.raises(ValueError, match=r"needs about \S+ GB of memory, and the limit here is"):
        entry(Problem.paper(**changes), backend=backend)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1e6
