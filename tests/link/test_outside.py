"""The link's model and its reference, against CVXPY, NEC-2, closed forms and published values."""

import re
import shutil
import subprocess
from pathlib import Path

import cvxpy as cp
import numpy as np
import pytest

from fastfaa import link
from fastfaa.reference import link as reference

from ..builders import error, layout
from . import twin

TIGHT = {"solver": cp.CLARABEL, "tol_gap_abs": 1e-9, "tol_gap_rel": 1e-9}


@pytest.mark.parametrize("snr_db", [-5, 5, 25])
def test_capacity_is_the_most_over_all_covariances_in_cvxpy(snr_db):
    rng = np.random.default_rng(snr_db + 5)
    channel, ends = twin.full_channel(rng, 4, 5), (layout(rng, 4), layout(rng, 3))
    h = 10 ** (snr_db / 20) * twin.channel_matrix(channel, *ends, coupling="dipole")
    real = np.block([[h.real, -h.imag], [h.imag, h.real]])
    covariance = cp.Variable((8, 8), PSD=True)
    rate = cp.log_det(np.eye(6) + real @ covariance @ real.T) / np.log(4)
    best = cp.Problem(cp.Maximize(rate), [cp.trace(covariance) <= 2]).solve(cp.CLARABEL)
    for api in (link, twin):
        found = api.capacity(channel, *ends, snr_db=snr_db, coupling="dipole")
        assert found == pytest.approx(best, abs=1e-6)


@pytest.mark.parametrize("snr_db", [-5, 5, 25])
def test_zero_forcing_allocates_power_as_cvxpy_does(snr_db):
    users, positions = link.random_users((), 5, seed=3), layout(np.random.default_rng(0), 6)
    costs = np.linalg.norm(np.linalg.pinv(twin.channel_matrix(users, positions)), axis=0) ** 2
    shares = cp.Variable(5, nonneg=True)
    rate = cp.sum(cp.log1p(cp.multiply(10 ** (snr_db / 10) / costs, shares))) / np.log(2)
    best = cp.Problem(cp.Maximize(rate), [cp.sum(shares) <= 1]).solve(**TIGHT)
    for api in (link, twin):
        found = api.sum_rate(users, positions, snr_db=snr_db, precoder="zf")
        assert found == pytest.approx(best, abs=1e-6)
    assert (shares.value.min() < 1e-6) == (snr_db < 25)  # some users get nothing


def load_voltages(transmit, receive, offset, radius):
    """By NEC-2, for each source in turn. The receiver is ``offset`` wavelengths away."""
    centres = [(x, y, 0) for x, y in transmit] + [np.add((x, y, 0), offset) for x, y in receive]
    cards = ["CE"]
    for tag, (x, y, z) in enumerate(centres, 1):
        place = f"{x:.5f} {y:.5f}"
        cards.append(f"GW {tag} 11 {place} {z - 0.25:.2f} {place} {z + 0.25:.2f} {radius}")
    cards += ["GE 0", "FR 0 1 0 0 299.8 0"]  # its own speed of light
    cards += [f"LD 4 {tag + 1} 6 6 51.05 0" for tag in range(len(centres))]
    for tag in range(len(transmit)):
        cards += [f"EX 0 {tag + 1} 6 0 1 0", "XQ"]
    Path("in.nec").write_text("\n".join([*cards, "EN", ""]))
    subprocess.run(["nec2c", "-i", "in.nec", "-o", "out.txt"], check=True)
    output = Path("out.txt").read_text()
    number = r" *(-?\d\.\d+E[+-]\d+)"
    columns = []
    for table in output.split("CURRENTS AND LOCATION")[1:]:
        rows = re.findall(rf"(?m)^ *\d+ +\d+[ \d.-]+? {number}{number}{number} +-?[\d.]+ *$", table)
        currents = np.array(rows, float)[5 : 11 * len(centres) : 11] @ [1, 1j, 0]
        columns.append(50 * currents[len(transmit) :])
    return np.transpose(columns)


@pytest.mark.skipif(not shutil.which("nec2c"), reason="needs nec2c")
@pytest.mark.parametrize("spacing", [0.2, 0.5])
@pytest.mark.parametrize("offset", [(800, 500, 0), (-300, 700, 600)])
def test_the_coupled_channel_gives_the_load_voltages_of_nec(here, spacing, offset):
    transmit = spacing * np.array([[0, 0], [1, 0], [2, 0], [0, 1]])
    receive = spacing * np.array([[0, 0], [0.6, 0.8], [1.6, 0.8]])
    heading = np.array([offset[:2]]) / np.linalg.norm(offset)
    channel = link.Channel(heading, -heading, [1])
    usual, thin = (load_voltages(transmit, receive, offset, radius) for radius in (1e-5, 1e-6))

    def fitted(h, voltages):
        return h * np.vdot(h, voltages) / np.vdot(h, h)

    for api in (link, twin):
        coupled = api.channel_matrix(channel, transmit, receive, coupling="dipole", matching="none")
        assert error(fitted(coupled, usual), usual) < 0.05
        assert np.abs(fitted(coupled, thin) / thin - 1).max() < 0.05  # the weakest too
    assert error(fitted(link.channel_matrix(channel, transmit, receive), usual), usual) > 0.25


def test_ideal_matching_radiates_the_power_that_it_is_given(rng):
    """So over the whole sphere the lossless array's fields are orthonormal, as one dipole's is."""
    cosines, weights = np.polynomial.legendre.leggauss(40)
    phi = np.arange(60) * np.pi / 30
    sines = np.sqrt(1 - cosines**2)[:, None]
    directions = np.stack([sines * np.cos(phi), sines * np.sin(phi)], -1).reshape(-1, 1, 2)
    users = link.Users(directions, np.sqrt(weights).repeat(60)[:, None])
    lossless = {"coupling": "dipole", "loss_resistance": 0, "passivity_loading": 0}
    single = np.linalg.norm(link.channel_matrix(users, [[0, 0]], **lossless)) ** 2
    for api in (link, twin):
        h = api.channel_matrix(users, layout(rng, 5), **lossless)
        assert error(h.conj().T @ h / single, np.eye(5)) < 1e-9


@pytest.mark.parametrize("matching", ["ideal", "none"])
def test_antennas_far_apart_are_uncoupled(matching):
    channel, far = link.random_channel(()), 2e6 * link.half_wave_line(3)
    coupled = link.channel_matrix(channel, far, far, coupling="dipole", matching=matching)
    assert error(coupled, link.channel_matrix(channel, far, far, element="dipole")) < 1e-5


def test_a_single_path_has_the_gain_of_both_arrays(rng):
    channel = link.Channel([[0.3, -0.2]], [[0.1, 0.6]], [0.5j])
    for api in (link, twin):
        rate = api.capacity(channel, layout(rng, 5), layout(rng, 3), snr_db=10)
        assert rate == pytest.approx(np.log2(1 + 10 * 0.25 * 15), rel=1e-13)


def test_wmmse_reaches_the_capacity_of_users_who_do_not_interfere():
    directions = np.array([[[0, 0]], [[0.5, 0]], [[-0.5, 0]]])
    users, line = link.Users(directions, [[1], [0.6j], [0.05]]), link.half_wave_line(4)
    best = reference.capacity(twin.channel_matrix(users, line), 2.0)
    for api in (link, twin):
        rate = api.sum_rate(users, line, snr_db=10 * np.log10(2), precoder="wmmse")
        assert rate == pytest.approx(best, rel=1e-10)


def test_the_setting_of_ma_zhu_and_zhang():
    """Their method gains 29.4 %. ``benchmarks.performance link`` takes all 40,000 draws."""
    channel, line = link.random_channel(1500, first_path_share=0.5), link.half_wave_line(4)
    fixed = link.capacity(channel, line, line, snr_db=25).mean()
    assert fixed == pytest.approx(22.6, abs=0.3)
    assert link.maximize_capacity(channel, 4, 4, snr_db=25, aperture=3).rate.mean() > 1.32 * fixed
