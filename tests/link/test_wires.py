"""Links whose antennas are real wires, or couple by a map."""

import numpy as np
import pytest

import fastfaa
from fastfaa import link
from fastfaa.reference import link as reference

from ..builders import WIRES, central_differences, error, panel, slanted_map
from . import twin

HARDWARE = [
    {"coupling": WIRES["along x"]},
    {"coupling": WIRES["slanted"], "matching": "none"},
    {"coupling": "dipole", "element": WIRES["monopole"], "matching": "none"},
    {"coupling": slanted_map(), "element": WIRES["slanted"]},
]


@pytest.mark.parametrize("hardware", HARDWARE)
def test_the_channel_and_the_gradient(hardware):
    rng = np.random.default_rng(0)
    channel, ends = twin.full_channel(rng, 4, 6), (panel(rng, 7), panel(rng, 3))
    wire = hardware.get("element", hardware["coupling"])
    coupling = wire if hardware["coupling"] == "dipole" else hardware["coupling"]
    scale = (73.1296016 / wire.self_impedance.real) ** 0.5

    def response(directions, positions):
        joined = reference.matching_matrix(
            positions, coupling, hardware.get("matching", "ideal"), 1.05, 50
        )
        pattern = scale * wire(*reference.angles(directions))
        return pattern[:, None] * reference.waves(directions, positions) @ joined

    expected = (
        response(channel.arrivals, ends[1]).T
        @ channel.gains
        @ response(channel.departures, ends[0])
    )
    assert error(link.channel_matrix(channel, *ends, **hardware), expected) < 1e-7
    _, *gradients = link.capacity_gradient(channel, *ends, snr_db=10, **hardware)
    differences = central_differences(
        lambda both: link.capacity(channel, both[:7], both[7:], snr_db=10, **hardware),
        np.vstack(ends),
    )
    assert error(np.vstack(gradients), differences) < 1e-5


def test_ideal_matching_radiates_the_same_power_from_every_port():
    """The rows of H over the whole sphere are then orthonormal, on the ideal dipole's scale."""
    nodes, weights = np.polynomial.legendre.leggauss(24)
    w, phi = np.meshgrid(nodes, np.arange(48) * np.pi / 24)
    rays = np.stack([np.sqrt(1 - w**2) * np.cos(phi), np.sqrt(1 - w**2) * np.sin(phi), w], -1)
    users = link.Users(rays.reshape(-1, 1, 3), np.sqrt(np.tile(weights, 48) / 96)[:, None])
    lossless = {"loss_resistance": 0, "passivity_loading": 0}
    h = link.channel_matrix(
        users, panel(np.random.default_rng(0), 4), coupling=WIRES["slanted"], **lossless
    )
    mean_square = fastfaa.mutual_impedance(0).real / 120
    assert error(h.conj().T @ h, mean_square * np.eye(4)) < 1e-7


def test_a_search_keeps_wires_from_touching():
    users = link.Users(twin.rays(np.random.default_rng(0), 3, 4), np.ones((3, 4)))
    options = {"snr_db": 10, "coupling": WIRES["slanted"]}
    found = link.maximize_sum_rate(users, 4, aperture=2, min_spacing=0.5, **options)
    assert link.sum_rate(users, found.positions, **options) == pytest.approx(found.rate)
    with pytest.raises(ValueError, match="the wires touch"):
        link.maximize_sum_rate(users, 4, aperture=2, min_spacing=0.3, **options)
    with pytest.raises(ValueError, match="the wires touch"):
        link.sum_rate(users, [[0, 0], [0.3, 0.3 * np.tan(np.pi / 6)]], **options)
