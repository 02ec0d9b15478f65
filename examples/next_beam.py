"""How good can the next beam be, in the time that there is to move? It draws docs/next-beam.png.

python examples/next_beam.py [FOLDER] [ANTENNAS]
"""

import dataclasses
import math
import sys
from pathlib import Path

import matplotlib.pyplot as plt

import fastfaa
from fastfaa import Errors, Minimax, Problem, Region, ShapedBeam

folder = Path(sys.argv[1] if len(sys.argv) > 1 else ".")
count = int(sys.argv[2]) if len(sys.argv) > 2 else 64

WAVELENGTH = 299_792_458 / 3.5e9
ACTUATOR = {"speed": 0.05 / WAVELENGTH, "acceleration": 0.5 / WAVELENGTH}  # from m/s and m/s²
# In wavelengths. Each gives one point, at the time that its plan really takes.
TRAVELS = (0, 0.025, 0.05, 0.1, 0.2, 0.35, 0.6, 1) if count > 16 else (0, 0.3)
REQUESTS = {
    "with no errors": Minimax(),
    "in 95 % of builds": Minimax(errors=Errors(0.01, 0.3, 3)),
}

side = 0.625 * math.sqrt(count)
beam = ShapedBeam(Region.point(0.5, 0.35), guard=1.25 / side)
now = Problem([beam], n_antennas=count, aperture=side, min_spacing=0.4, max_travel=math.inf)
following = now.steered(theta=40, phi=200)


def psll_db(design):
    return (design.built_metrics or design.converged_metrics).psll_db


figure, (levels, paths) = plt.subplots(1, 2, figsize=(11, 4.8), layout="constrained")
for label, request in REQUESTS.items():
    first = fastfaa.design(now, request)
    points = []
    for travel in TRAVELS:
        problem = dataclasses.replace(following, max_travel=travel)
        second = fastfaa.design(problem, request, start=first.positions)
        motion = fastfaa.plan_motion(first, second, **ACTUATOR)
        points.append((motion.duration, psll_db(second)))
        print(f"{label}: {travel} wavelengths in {motion.duration:.2f} s, {psll_db(second):.1f} dB")
    (line,) = levels.plot(*zip(*sorted(points), strict=True), "o-", label=label)
    levels.axhline(psll_db(first), color=line.get_color(), linestyle=":")
    print(f"{label}: the first beam has {psll_db(first):.1f} dB")

levels.set(xlabel="time to move, at 50 mm/s and 3.5 GHz (s)", ylabel="PSLL of the next beam (dB)")
levels.set_title("dotted: the first beam, on its own layout")
levels.grid(alpha=0.3)
levels.legend()
motion.plot(paths).set_title(f"the longest of those moves: {motion.duration:.2f} s")
folder.mkdir(parents=True, exist_ok=True)
figure.savefig(folder / "next-beam.png", dpi=110)
