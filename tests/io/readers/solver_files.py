"""One lopsided element, written as each solver writes it. Its total field is `tilted`."""

from pathlib import Path

import numpy as np

from ...builders import tilted, tilted_table

THETA, PHI = np.arange(0, 181, 15), np.arange(0, 361, 15)
EXPECTED = tilted_table(15).field
# The element is raised to this power at each frequency, so that no two have one pattern.
POWERS = {2.4e9: 1, 5.8e9: 2}


def write(text, name="pattern.dat"):
    Path(name).write_text(text if isinstance(text, str) else "\n".join(text) + "\n", "utf-8")
    return name


def fields(theta, phi, power=1):
    """Eθ and Eφ, which change sign where θ does."""
    total = 7 * tilted(theta, phi) ** power
    t, p = np.radians([theta, phi])
    return total * np.cos(p) * np.exp(3j * t), -total * np.sin(p) * np.exp(1j - 2j * t)


def parts(theta, phi, power=1):
    return [part for field in fields(theta, phi, power) for part in (field.real, field.imag)]


def level(field):
    return 20 * np.log10(max(abs(field), 1e-10))


def row(values, separator=" "):
    return separator.join(f"{value:15.8e}" for value in values)


def ffd(powers=POWERS, separator=" "):
    lines = [separator.join(["0", "180", "13"]), separator.join(["-180", "180", "25"])]
    lines += [f"Frequencies {len(powers)}"] * (None not in powers)
    for hertz, power in powers.items():
        lines += [] if hertz is None else [f"Frequency {hertz:.15e}"]
        lines += [row(parts(t, p - 180, power), separator) for t in THETA for p in PHI]
    return lines


def ffs(powers=POWERS, z_axis="0 0 1"):
    lines = ["// CST Farfield Source File", " ", "// Version:", "3.0 ", "// Data Type", "Farfield"]
    lines += ["// #Frequencies", f"{len(powers)}", "", "// Position", "0 0 0.02"]
    lines += ["// zAxis", z_axis, "// xAxis", "1 0 0"]
    lines += ["// Radiated/Accepted/Stimulated Power , Frequency "]
    for hertz in powers:
        lines += ["4.9e-01", "4.95e-01", "5.0e-01", f"{hertz:e}", ""]
    for power in powers.values():
        lines += ["// >> Total #phi samples, total #theta samples", "25 13", ""]
        lines += ["// >> Phi, Theta, Re(E_Theta), Im(E_Theta), Re(E_Phi), Im(E_Phi): "]
        lines += [row([p, t, *parts(t, p, power)]) for p in PHI for t in THETA]
    return lines


def ffe_block(hertz, power, request="FarField1", kind="Directivity", cuts=PHI, keys=()):
    titles = ["Theta", "Phi", "Re(Etheta)", "Im(Etheta)", "Re(Ephi)", "Im(Ephi)"]
    titles += [f"{kind}({name})" for name in ("Theta", "Phi", "Total")]
    lines = ["", f"#Request Name: {request}", f"#Frequency:   {hertz:.8E}", *keys]
    lines += ["#Coordinate System: Spherical", "#No. of Theta Samples: 13"]
    lines += [f"#No. of Phi Samples: {len(cuts)}", f"#Result Type: {kind}"]
    lines += ["#No. of Header Lines: 1", "#   " + "    ".join(f'"{title}"' for title in titles)]
    for p in cuts:
        for t in THETA:
            both = fields(t, p, power)
            gains = [level(field) - 12 for field in (*both, np.linalg.norm(both))]
            lines.append(row([t, p, *parts(t, p, power), *gains]))
    return lines


FFE_HEAD = ["##File Type: Far field", "##File Format: 8", "** File exported by Feko"]


def ffe(powers=POWERS):
    return FFE_HEAD + [line for item in powers.items() for line in ffe_block(*item)]


def fortran_nec(powers=POWERS):
    """The fixed columns of NEC-2's own format statements, in which numbers can touch."""
    lines = ["1", " " * 36 + "NUMERICAL ELECTROMAGNETICS CODE (NEC-2D)"]
    for hertz, power in powers.items():
        lines += [f"      FREQUENCY={hertz / 1e6:11.4E} MHZ", " - - - ANTENNA ENVIRONMENT - - -"]
        lines += ["", "  FREE SPACE", "", "      - - - RADIATION PATTERNS - - -", ""]
        lines += ["  - - ANGLES - -   - POWER GAINS -", "  THETA  PHI  VERT.  HOR.  TOTAL"]
        lines += [" DEGREES  DEGREES   DB   DB   DB"]
        for p in PHI:
            for t in THETA:
                both = fields(t, p, power)
                gains = [level(field) for field in (*both, np.linalg.norm(both))]
                polar = [f"{abs(f):15.5E}{np.degrees(np.angle(f)):9.2f}" for f in both]
                sense = ("LINEAR", "RIGHT ", "      ")[t % 4 % 3]
                levels = "".join(f"{gain:7.2f}" for gain in gains)
                lines.append(
                    f"{t:8.2f}{p:9.2f}   {levels}    .00000   -90.00  {sense}{''.join(polar)}"
                )
        lines += ["", "   AVERAGE POWER GAIN= 9.99E-01"]
    return lines


def cut(powers=(1,), polarisation=1, conical=False, cuts=range(0, 180, 15)):
    lines = []
    for power in powers:
        for constant in THETA if conical else cuts:
            swept = range(-180, 181, 15)
            lines += ["Field data in cuts", f" -180.0 15.0 25 {constant:.1f} {polarisation} "]
            lines[-1] += f"{1 + conical} 2"
            for angle in swept:
                a, b = fields(*((constant, angle) if conical else (angle, constant)), power)
                if polarisation == 2:
                    a, b = (a + 1j * b) / 2**0.5, (a - 1j * b) / 2**0.5
                if polarisation == 9:
                    a, b = np.hypot(abs(a), abs(b)) + 0j, 5 + 0j
                lines.append(row([a.real, a.imag, b.real, b.imag]))
    return lines


def long_table(columns, separator=",", angles=("Theta [deg]", "Phi [deg]")):
    """``columns`` has a function of Eθ and Eφ for each name."""
    lines = [separator.join([*angles, *columns])]
    for p in PHI:
        for t in THETA:
            values = [function(*fields(t, p)) for function in columns.values()]
            lines.append(row([t, p, *values], separator))
    return lines


def total(a, b):
    return np.hypot(abs(a), abs(b))


def total_db(a, b):
    return level(total(a, b))


def gain(a, b):
    return total(a, b) ** 2


def cst_text(quantity="E   ", unit="dB(V/m)", convert=level):
    columns = {
        f"Abs({quantity})[{unit}]": lambda a, b: convert(total(a, b)),
        f"Abs(Theta)[{unit}]": lambda a, b: convert(abs(a)),
        "Phase(Theta)[deg.]": lambda a, b: np.degrees(np.angle(a)),
        f"Abs(Phi  )[{unit}]": lambda a, b: convert(abs(b)),
        "Phase(Phi  )[deg.]": lambda a, b: np.degrees(np.angle(b)),
        "Ax.Ratio[dB    ]": lambda a, b: 40,
    }
    header, *rows = long_table(columns, "  ", ("Theta [deg.]", "Phi   [deg.]"))
    return [header, "-" * 120, *rows]


def hfss_cuts(powers=POWERS, along="Theta", variables=("",)):
    swept, fixed, other = (THETA, PHI, "Phi") if along == "Theta" else (PHI, THETA, "Theta")
    cuts = [(v, hertz, angle) for v in variables for hertz in powers for angle in fixed]
    names = [
        f"dB(GainTotal) [] - {variable}Freq='{hertz / 1e9:g}GHz' {other}='{angle}deg'"
        for variable, hertz, angle in cuts
    ]
    lines = [",".join(f'"{name}"' for name in [f"{along} [deg]", *names])]
    for own in swept:
        values = [
            total_db(*fields(*(own, angle)[:: 1 if along == "Theta" else -1], powers[hertz]))
            * (1 + variables.index(variable))
            for variable, hertz, angle in cuts
        ]
        lines.append(row([own, *values], ","))
    return lines


def matrix(corner="theta\\phi", separator=",", turned=False, label="{}", function=total):
    down, across = (PHI, THETA) if turned else (THETA, PHI)
    lines = [separator.join([corner, *map(label.format, across)])]
    for own in down:
        directions = [(angle, own) if turned else (own, angle) for angle in across]
        lines.append(row([own, *(function(*fields(*d)) for d in directions)], separator))
    return lines


def chamber(polarisations=("Total", "Theta", "Phi")):
    """Great circles of θ, for half a turn of φ."""
    functions = {"Total": total_db, "Theta": lambda a, b: level(a), "Phi": lambda a, b: level(b)}
    theta = range(-180, 181, 15)
    lines = ["Polarization,,,"]
    for polarisation in polarisations:
        lines.append(f"{polarisation},Frequency  (MHz),,")
        for hertz, power in POWERS.items():
            lines.append(f",{hertz / 1e6:g},Theta Angle  (degree)," + ",".join(map(str, theta)))
            lines.append(",,Phi Angle  (degree)" + ",Power  (dBm)" * len(theta))
            for p in range(0, 181, 15):
                values = [functions[polarisation](*fields(t, p, power)) - 30 for t in theta]
                lines.append(f",,{p}," + row(values, ","))
            lines.append(",,,,")
    return lines
