"""Targets and levels by brute force, from the definitions in the docs and direct sums."""

import numpy as np

from fastfaa import Beam, Region


def element_field(problem, points):
    """f at u + jv."""
    sine = abs(points).clip(1e-9, 1)
    if problem.element == "isotropic":
        field = np.ones(sine.shape)
    elif problem.element == "dipole":  # cos(π/2·cosθ)/sinθ, with no cancellation near θ = 0
        field = np.sin(np.pi / 2 * sine**2 / (1 + np.sqrt(1 - sine**2))) / sine
    else:
        field = problem.element(np.degrees(np.arcsin(sine)), np.angle(points, deg=True))
    return problem.element_scale * field


def amplitudes(beams, u, v):
    """Each `Beam`'s own, (beams, directions)."""
    theta = np.degrees(np.arcsin(np.minimum(np.hypot(u, v), 1)))
    phi = np.angle(u + 1j * v, deg=True)

    def of(beam):
        turn = np.angle(np.exp(1j * np.radians(phi - beam.phi)), deg=True)
        radius = np.maximum(
            abs(theta - beam.theta) / beam.half_width_theta, abs(turn) / beam.half_width_phi
        )
        return np.interp(radius, [beam.flat_top, 1], [beam.amplitude, 0])

    return np.array([of(beam) for beam in beams])


def target(problem, u, v):
    """The wanted amplitude and the weights, on the visible samples of the design grid."""
    own = amplitudes(problem.beams, u, v)
    wanted, lit = own.max(axis=0), own > 0
    counts = lit.sum(axis=1, keepdims=True)
    balance = (lit * (counts.max() / counts) ** problem.beam_balance).max(axis=0)
    is_sidelobe = wanted <= 0.05 * max(beam.amplitude for beam in problem.beams)
    return wanted, np.maximum(np.where(is_sidelobe, problem.sidelobe_weight, 1), balance)


def power(design, points):
    """|y|² at u + jv."""
    p = design.problem
    phases = np.column_stack([points.real, points.imag]) @ design.positions.T
    field = np.exp(2j * np.pi * p.phase_sign * phases) @ design.currents
    return np.abs(element_field(p, points) * field) ** 2


def scattered(count, bounds=(-1, 1, -1, 1)):
    """A Kronecker sequence: even, but in no rows that an edge could run along."""
    k = np.arange(count) + 0.5
    u, v = k / count, k * (5**0.5 - 1) / 2 % 1
    u_min, u_max, v_min, v_max = np.clip(bounds, -1, 1)
    return u_min + (u_max - u_min) * u + 1j * (v_min + (v_max - v_min) * v)


def within(region, reach=1e-12):
    return lambda points: region.contains(points.real, points.imag, reach)


def highest(level, holds, bounds=(-1, 1, -1, 1), count=20_000, starts=12):
    """The best of many points, and of ever smaller clouds about the best that lie apart."""
    points = np.append(scattered(count, bounds), np.exp(2j * np.pi * np.arange(2000) / 2000))
    points = points[(abs(points) <= 1 + 1e-12) & holds(points)]
    if not len(points):
        return 0.0
    size = 4 * np.diff(np.clip(bounds, -1, 1))[::2].max() / count**0.5
    points = points[np.argsort(-level(points))]
    _, firsts = np.unique(np.round(points / size), return_index=True)
    best = points[np.sort(firsts)[:starts]]
    for shrink in 0.6 ** np.arange(16):
        cloud = best[:, None] + size * shrink * np.append(scattered(150), 0)
        cloud = (cloud / np.maximum(abs(cloud), 1)).ravel()
        levels = np.where(holds(cloud), level(cloud), 0).reshape(len(best), -1)
        best = cloud.reshape(levels.shape)[np.arange(len(best)), levels.argmax(axis=1)]
    return levels.max()


def peak(design):
    """The highest power in any direction."""
    return highest(lambda points: power(design, points), within(Region.disk(0, 0, 1)), count=4000)


def mean(design, region, count=100_000):
    points = scattered(count, region.bounds)
    return power(design, points[(abs(points) <= 1) & within(region)(points)]).mean()


def sector(beam, share):
    """Where a `Beam` has that share of its amplitude."""
    radius = 1 - share * (1 - beam.flat_top)
    down, across = radius * beam.half_width_theta, min(radius * beam.half_width_phi, 180)
    polar = max(beam.theta - down, 0), min(beam.theta + down, 90)
    return Region.sector(*polar, beam.phi - across, beam.phi + across)


def core(beam):
    return sector(beam, 0.5) if isinstance(beam, Beam) else beam.region


def sidelobes_db(design, **effort):
    """The PSLL and the far sidelobe."""
    p = design.problem
    strongest = max(beam.amplitude for beam in p.beams)
    is_region = isinstance(p.aperture, Region)
    lobe = 1 / np.max(np.diff(p.aperture.bounds)[::2] if is_region else p.aperture)
    lit, close = [], []
    for beam in p.beams:
        share = strongest / beam.amplitude
        if isinstance(beam, Beam):
            lit.append(within(sector(beam, 0.05 * share)))
            close += [within(sector(beam, 0.5 * share), lobe)] if share <= 2 else []
        else:
            lit.append(within(beam.region, beam.guard))
            close.append(within(beam.region, beam.guard + lobe))

    def outside(parts):
        def holds(points):
            return ~np.any([np.zeros(len(points), bool), *(part(points) for part in parts)], axis=0)

        return highest(lambda points: power(design, points), holds, **effort)

    with np.errstate(divide="ignore"):
        return 10 * np.log10(np.divide([outside(lit), outside(lit + close)], outside([])))
