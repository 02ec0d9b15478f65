"""The `fastfaa` command, run in the test's own process."""

import contextlib
import io
import pkgutil
import tomllib

from .builders import ROOT

# From the project's own file, since not every checkout that is tested is installed.
_PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
main = pkgutil.resolve_name(_PROJECT["scripts"]["fastfaa"])


def refusal(*words):
    """The message with which the command refuses bad input."""
    with contextlib.redirect_stderr(io.StringIO()) as stream:
        assert main(list(map(str, words))) == 2
    return stream.getvalue()
