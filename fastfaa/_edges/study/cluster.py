"""The connection to a Dask scheduler. Dask is imported only here."""

import contextlib
from collections.abc import Iterator
from typing import Any

MISSING = "--scheduler needs Dask, the 'dask' extra of fastfaa: pip install 'dask[distributed]'"


@contextlib.contextmanager
def connected(address: str | None) -> Iterator[Any]:
    """A client of the scheduler at ``address``, or None if there is no address."""
    if address is None:
        yield None
        return
    if not address.strip():  # as from an unset variable; Dask would look elsewhere
        raise ValueError("--scheduler is empty; give an address such as tcp://127.0.0.1:8786")
    try:
        from distributed import Client
    except ImportError:
        raise ValueError(MISSING) from None
    try:
        client = Client(address.strip(), set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise ValueError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    with contextlib.closing(client):
        yield client
