"""The error of a machine on which the kernels cannot work."""


class KernelsUnavailable(ImportError, RuntimeError):
    """It is no ValueError, since nothing is wrong with the input."""

    @classmethod
    def because(cls, cause: str) -> "KernelsUnavailable":
        """The error, with the way out."""
        return cls(
            f'the compiled kernels cannot run, because {cause}; use backend="numpy" (--backend '
            "numpy), and the array functions of fastfaa.reference"
        )
