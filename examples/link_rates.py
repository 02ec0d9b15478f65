"""Draw the pictures of docs/link.md, and print their numbers.

python examples/link_rates.py [FOLDER] [DRAWS]
"""

import sys
from functools import cache
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

from fastfaa import link

folder = Path(sys.argv[1] if len(sys.argv) > 1 else ".")
draws = int(sys.argv[2]) if len(sys.argv) > 2 else 400

channel = link.random_channel(draws, paths=5, first_path_share=0.5)
users = link.random_users(draws, users=8, paths=5)
line = link.half_wave_line(4)
STYLES = [("#0072b2", "o-"), ("#d55e00", "s-"), ("#009e73", "^-"), ("#555555", "--")]


def half_wave_ports(aperture):
    return link.half_wave_grid(*[int(2 * aperture) + 1] * 2)


def capacities(aperture, snr_db):
    limits = {"snr_db": snr_db, "aperture": aperture}
    ports = half_wave_ports(aperture)
    return {
        "both ends move": link.maximize_capacity(channel, 4, 4, **limits).rate,
        "best half-wave ports": link.select_for_capacity(
            channel, 4, 4, snr_db=snr_db, ports=ports
        ).rate,
        "the receiver moves": link.maximize_capacity(channel, 4, 4, move="receive", **limits).rate,
        "fixed lines": link.capacity(channel, line, line, snr_db=snr_db),
    }


def sum_rates(aperture, snr_db):
    ports = half_wave_ports(aperture)
    return {
        "the antennas move": link.maximize_sum_rate(
            users, 16, snr_db=snr_db, aperture=aperture
        ).rate,
        "best half-wave ports": link.select_for_sum_rate(
            users, 16, snr_db=snr_db, ports=ports
        ).rate,
        "fixed line, 7.5 λ long": link.sum_rate(users, link.half_wave_line(16), snr_db=snr_db),
        "fixed grid": link.sum_rate(users, link.half_wave_grid(4, 4), snr_db=snr_db),
    }


@cache
def ignoring_coupling(maximize, *arguments, **limits):
    """This design still knows the dipoles' pattern. It is the same for either matching."""
    return maximize(*arguments, element="dipole", **limits)


def coupled_capacities(spacing, matching, aperture, snr_db):
    limits = {"snr_db": snr_db, "aperture": aperture, "min_spacing": spacing}
    real = {"coupling": "dipole", "matching": matching}
    blind = ignoring_coupling(link.maximize_capacity, channel, 4, 4, **limits)
    built = link.capacity(channel, blind.transmit, blind.receive, snr_db=snr_db, **real)
    return {
        "knows coupling": link.maximize_capacity(channel, 4, 4, **limits, **real).rate,
        "ignores it, as built": built,
        "ignores it, as predicted": blind.rate,
    }


def coupled_sum_rates(spacing, matching, aperture, snr_db):
    limits = {"snr_db": snr_db, "aperture": aperture, "min_spacing": spacing}
    real = {"coupling": "dipole", "matching": matching}
    blind = ignoring_coupling(link.maximize_sum_rate, users, 16, **limits)
    return {
        "knows coupling": link.maximize_sum_rate(users, 16, **limits, **real).rate,
        "ignores it, as built": link.sum_rate(users, blind.positions, snr_db=snr_db, **real),
        "ignores it, as predicted": blind.rate,
    }


def panel(axes, title, label, values, results):
    """``results`` has the named rates at each of the values."""
    print(f"\n{title}\n{label:<26}", *(f"{value:7g}" for value in values))
    for name, (colour, style) in zip(results[0], STYLES, strict=False):
        means = [result[name].mean() for result in results]
        axes.plot(values, means, style, color=colour, label=name, markersize=4)
        print(f"{name:<26}", *(f"{mean:7.2f}" for mean in means), flush=True)
    axes.set(xlabel=label, ylabel="mean rate (bit/s/Hz)")
    axes.set_title(title, fontsize="medium")
    axes.grid(alpha=0.3)


folder.mkdir(parents=True, exist_ok=True)
figure, rows = plt.subplots(2, 2, figsize=(10, 7), layout="constrained")
snrs = np.arange(-5, 26, 10)
for (left, right), name, rates, apertures, usual_aperture, usual_snr_db in (
    (rows[0], "Capacity, 4 × 4", capacities, [0.5, 1, 1.5, 2, 3, 4], 3, 25),
    (rows[1], "RZF, 16 antennas and 8 users", sum_rates, [1.5, 2, 3, 4, 5], 4, 15),
):
    results = [rates(aperture, usual_snr_db) for aperture in apertures]
    panel(left, f"{name}, at {usual_snr_db} dB", "side of the aperture (λ)", apertures, results)
    results = [rates(usual_aperture, snr_db) for snr_db in snrs]
    panel(right, f"{name}, in {usual_aperture} λ", "SNR (dB)", snrs, results)
    right.legend()
figure.savefig(folder / "link_rates.png", dpi=100)

figure, rows = plt.subplots(2, 3, figsize=(12, 7), sharey="col", layout="constrained")
spacings = [0.1, 0.2, 0.3, 0.4, 0.5]
for row, matching, joining in zip(rows, ("ideal", "none"), ("ideal", "no"), strict=True):
    for axes, name, rates, aperture, snr_db in (
        (row[0], "Capacity", coupled_capacities, 3, 25),
        (row[1], "Capacity", coupled_capacities, 1, 0),
        (row[2], "RZF", coupled_sum_rates, 2, 15),
    ):
        results = [rates(spacing, matching, aperture, snr_db) for spacing in spacings]
        title = f"{name} in {aperture} λ at {snr_db} dB, {joining} matching"
        panel(axes, title, "least spacing (λ)", spacings, results)
figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=3)
figure.savefig(folder / "link_coupling.png", dpi=100)
