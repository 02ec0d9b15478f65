"""`Dipole` and `Monopole` against closed forms, quadrature, the power balance and NEC-2."""

import shutil

import numpy as np
import pytest

import fastfaa
from fastfaa import Beam, Dipole, Monopole, Problem, drive
from fastfaa._checks.types import no_tick
from fastfaa._io import nec

from ..builders import WIRES, complex_normal, error, panel

needs_nec = pytest.mark.skipif(not shutil.which("nec2c"), reason="nec2c is not installed")
ALL = [*WIRES.values(), Dipole(1.25, axis="y", height=0.6), Dipole(0.1, axis="x"), Monopole(0.625)]


def driven(wire, positions, voltages, **changes):
    fields = {"n_antennas": len(positions), "aperture": positions.max(), "max_voltage": 99}
    return drive(
        Problem([Beam(60, 45, 30, 40)], element=wire, **fields, **changes), positions, voltages
    )


def test_a_short_dipole_has_the_resistance_of_a_triangular_current():
    wire = Dipole(0.02, 1e-7)
    # The source spans 1/11 of the wire, which flattens the triangle's top.
    assert wire.self_impedance.real / (20 * np.pi**2 * 0.02**2) == pytest.approx(1.1, abs=0.1)
    assert wire(30, 0) / wire(90, 0) == pytest.approx(0.5, rel=1e-3)


def test_a_thinner_wire_comes_closer_to_the_ideal_dipole():
    distance = np.array([0, 0.2, 0.5, 1, 10])
    ideal = fastfaa.mutual_impedance(distance)
    wires = [Dipole(radius=radius) for radius in (1e-3, 1e-5, 1e-7)]
    errors = [error(wire.mutual_impedance(distance, 0), ideal) for wire in wires]
    assert errors == sorted(errors, reverse=True)
    assert errors[-1] < 0.05
    assert wires[-1](90, 0) == pytest.approx(1, abs=0.03)


def test_a_monopole_is_half_a_dipole():
    assert (
        error(Monopole().mutual_impedance([0, 0.4], 0), Dipole().mutual_impedance([0, 0.4], 0) / 2)
        < 1e-12
    )
    assert Monopole()([20, 90, 91], 0) == pytest.approx([*Dipole()([20, 90], 0), 0])


def test_turning_a_dipole_turns_its_pattern_and_its_coupling():
    along_x, turned = (Dipole(0.47, axis=axis, height=0.3) for axis in ("X", 70))
    step = (0.8 + 0.3j) * np.exp(1j * np.radians(70))
    assert turned.mutual_impedance(step.real, step.imag) == pytest.approx(
        along_x.mutual_impedance(0.8, 0.3)
    )
    assert turned(50, 95) == pytest.approx(along_x(50, 25))


@pytest.mark.filterwarnings("ignore:on wires this long")
@pytest.mark.parametrize("wire", ALL, ids=repr)
def test_the_network_takes_just_the_power_that_is_radiated(wire, api):
    rng = np.random.default_rng(0)
    positions = panel(rng, 9) * max(2.2 * wire.length, 1)
    result = driven(wire, positions, complex_normal(rng, 9))
    nodes, weights = np.polynomial.legendre.leggauss(60)
    theta, phi = np.append(45 * (nodes + 1), 45 * (nodes + 3)), np.arange(0, 360, 2.0)
    areas = np.tile(weights, 2) * np.sin(np.radians(theta)) * np.pi / 4 * 2 * np.pi / len(phi)
    squares = np.abs(result.field(theta[:, None], phi)) ** 2
    radiated = areas @ squares.sum(axis=(0, 2)) / (120 * np.pi)
    impedance = api.impedance_matrix(positions, coupling=wire)
    assert np.vdot(result.currents, impedance.real @ result.currents).real == pytest.approx(
        radiated, rel=1e-7
    )
    pattern = np.abs(result.pattern(theta[:, None], phi)) / result.problem.element_scale
    assert error(60 * pattern, np.sqrt(squares.sum(axis=0))) < 1e-12


@needs_nec
@pytest.mark.parametrize(
    "wire", [*WIRES.values(), Dipole(0.5, 1e-4), Dipole(0.2, axis="y")], ids=repr
)
def test_the_ports_and_both_polarisations_are_nec_s(wire, here):
    positions = panel(np.random.default_rng(0), 25)
    result = driven(wire, positions, np.exp(-2j * np.pi * positions @ [0.6, 0.3]))
    result.to_nec("a.nec", 1e9)
    cards = (here / "a.nec").read_text().partition("RP")[0]
    output = nec.run(f"{cards}RP 0 9 12 1000 5 0 10 30\nEN\n", no_tick)
    theta, phi, fields = nec.read_fields(output)
    # NEC-2's segments give a short wire a few percent more current for its moment.
    assert error(np.array(result.field(theta, phi)), fields / 2**0.5) < (
        0.06 if wire.length == 0.2 else 0.03
    )
    assert nec.ports_of(result, nec._port_impedances(result, output)).reflection_error < 0.04


@needs_nec
def test_the_ideal_dipole_s_field_has_nec_s_phase(here):
    result = driven("dipole", np.array([[0, 0], [0.7, 0.2]]), [1, 1j])
    result.to_nec("a.nec", 1e9)
    theta, phi, fields = nec.read_fields(nec.run((here / "a.nec").read_text(), no_tick))
    assert error(np.array(result.field(theta, phi)), fields / 2**0.5) < 0.05


def test_an_element_with_only_a_magnitude_has_no_field():
    with pytest.raises(ValueError, match="has only a magnitude"):
        driven("isotropic", np.eye(2), [1, 1], coupling="none").field(10, 0)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Dipole(0.95), "too near 1 wavelengths"),
        (lambda: Dipole(2.05), "too near 2 wavelengths"),
        (lambda: Monopole(0.5), "too near 0.5 wavelengths"),
        (lambda: Dipole(6), "length must be at most 5"),
        (lambda: Dipole(np.nan), "length must be a number"),
        (lambda: Dipole(radius=0.01), "too thick"),
        (lambda: Dipole(0.04), "too thick .* up to 0.0005"),
        (lambda: Dipole(radius=0), "radius must be at least"),
        (lambda: Dipole(height=0.25), "reaches the ground"),
        (lambda: Dipole(axis="x", height=0), "reaches the ground"),
        (lambda: Dipole(axis="w"), "axis must be one of 'x', 'y', 'z', or degrees"),
        (lambda: Dipole(axis="x").mutual_impedance([1, 0.5], 0), "touch at dx=0.5, dy=0"),
    ],
)
def test_refusals(make, message):
    with pytest.raises(ValueError, match=message):
        make()
