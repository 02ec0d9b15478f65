"""What the readers of binary files share."""

import contextlib
import warnings
from collections.abc import Iterator
from typing import Literal


class Refusal(ValueError):
    """An error of our own inside `parsing`, which keeps its message."""


@contextlib.contextmanager
def parsing(kind: str, on_warning: Literal["error", "ignore"] = "error") -> Iterator[None]:
    """Turn whatever a parser of binary files raises or warns of into one ValueError."""
    try:
        with warnings.catch_warnings(action=on_warning):
            yield
    except Refusal:
        raise
    except Exception as error:  # they raise a dozen unrelated types on damaged bytes
        reason = str(error).partition("\n")[0] or type(error).__name__
        raise ValueError(f"is damaged, or is not {kind}: {reason}") from None
