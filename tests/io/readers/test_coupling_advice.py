"""Following the advice of `read_coupling` gives the right values."""

from pathlib import Path

import numpy as np
import pytest

from fastfaa import read_coupling

pytestmark = pytest.mark.usefixtures("here")
DISTANCE = np.array([0.25, 0.5, 0.75, 1])
Z = np.array([40.8 - 28.3j, -12.5 - 29.9j, -22.5 + 6.6j, 4 + 17.7j])
# At which a wavelength is 100 mm.
HERTZ = 2.99792458e9


def read(header, *columns, **options):
    rows = [",".join(map(str, row)) for row in zip(*columns, strict=True)]
    Path("c.csv").write_text("\n".join([header, *rows]), "utf-8")
    return read_coupling("c.csv", **{"self_impedance": 73 + 42j, **options})


def assert_right(law):
    assert law.distance == pytest.approx(DISTANCE)
    assert law.impedance == pytest.approx(Z)


@pytest.mark.parametrize("header", ["d,mag,phase", "# d abs(Z12) arg(Z12)", "distance,|Z|,angle"])
def test_a_magnitude_and_a_phase_are_to_be_converted(header):
    size, phase = abs(Z), np.angle(Z)
    with pytest.raises(ValueError, match=r"\|Z\| cos\(phase\) and .*\|Z\| sin\(phase\)") as refusal:
        read(header, DISTANCE, size, phase)
    assert "remove" not in str(refusal.value)  # without a header they would pass for R and X
    assert_right(
        read("d,resistance,reactance", DISTANCE, size * np.cos(phase), size * np.sin(phase))
    )


@pytest.mark.parametrize(
    "header", ["d,Re(S21),Im(S21)", "d,G,B", "d,R (kΩ),X (kΩ)", "kd,R,X", "d (yd),R,X"]
)
def test_other_quantities_are_not_told_to_drop_their_header(header):
    with pytest.raises(ValueError, match=r"Rename them only if .* Convert anything else first"):
        read(header, DISTANCE, Z.real, Z.imag)


def test_milliohms_are_not_the_mutual_impedance_in_ohms():
    with pytest.raises(ValueError, match="is in milliohms"):
        read("d (λ),R (mΩ),X (mΩ)", DISTANCE, 1000 * Z.real, 1000 * Z.imag)
    assert_right(read("d (λ),Rm (Ω),Xm (Ω)", DISTANCE, Z.real, Z.imag))


def test_a_fault_under_a_good_header_is_still_named():
    with pytest.raises(ValueError, match=r"line 2 gives 'd \(m\)' the unit 'mm'"):
        read("d (m),R,X\nmm,ohm,ohm", DISTANCE, Z.real, Z.imag)


def test_the_advice_on_units_leads_step_by_step_to_wavelengths():
    table = ("All lengths in mm\nd,Z", 100 * DISTANCE, Z)
    with pytest.raises(ValueError, match="give unit as 'mm'"):
        read(*table)
    with pytest.raises(ValueError, match="needs a frequency"):
        read(*table, unit="mm")
    assert_right(read(*table, unit="mm", frequency=HERTZ))


def test_a_row_at_zero_stands_for_the_self_impedance():
    with pytest.raises(ValueError, match="or a row at distance 0"):
        read("d,Z", DISTANCE, Z, self_impedance=None)
    law = read("d,Z\n0,73+42j", DISTANCE, Z, self_impedance=None)
    assert_right(law)
    assert law.self_impedance == 73 + 42j
