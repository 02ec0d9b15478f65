"""``max_vswr``: the active VSWR of every port."""

from ...._common import checks


def checked(value: object) -> float:
    """The option as it is kept."""
    vswr = checks.real("max_vswr", value, high=1e6)
    if vswr <= 1:
        raise ValueError(f"max_vswr must be above 1, which is a perfect match; got {vswr:g}")
    return vswr
