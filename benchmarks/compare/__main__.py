"""Compare two commits: their time, their use of threads, their memory, and their F and PSLL.

Whatever looks worse is measured again in new processes, and counts only if it is worse there too.

Exit status: 0 for no regression, 1 for a regression, 2 if the comparison could not be made.
"""

import argparse
import contextlib
import math
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from ..table import CASES, SMALL
from .commits import Clear, Commit, Effort, Failure, Measurement, Pair, Work
from .own_work import case_names
from .rules import WHOLE, Finding, regressions

_FIRST_LOOK = Effort(fewest=1, most=7, seconds=1, profile_seconds=0.1)
_SECOND_LOOK = Effort(fewest=2, most=21, seconds=5, profile_seconds=0.3)
# A small kernel can take twice as long for the whole life of one process. So what is only slower
# must show in this many further pairs of processes, or in all that start within these seconds.
_SLOWER_LOOKS = 3
_SLOWER_SECONDS = 45
# Once a regression is certain, further second looks get this long: the verdict cannot change.
_FURTHER_SECONDS = 20
_LABEL_WIDTH = 44


class _Suspect(NamedTuple):
    work: Work
    findings: list[Finding]
    measured: Measurement


def _findings(measured: Measurement, factor: float) -> list[Finding]:
    return regressions(measured.base, measured.new, measured.ratios, factor)


def _clear(factor: float, suspected: list[Finding] | None = None) -> Clear:
    """Turns end once every ratio, or each suspected one, is nearer to 1 than to ``factor``."""

    def is_clear(ratios: dict[str, float]) -> bool:
        names = ratios if suspected is None else [finding.subject for finding in suspected]
        return all(ratios.get(name, 1) < math.sqrt(factor) for name in names)

    return is_clear


def _row(measured: Measurement) -> str:
    base = measured.base
    new = measured.new
    memory = new.peak_bytes / max(base.peak_bytes, 1)
    before, after = (profile.threaded.get(WHOLE, 0) for profile in (base, new))
    return f"{measured.ratios[WHOLE]:6.2f}{memory:8.2f}{before:8.0%}{after:5.0%}"


def _first_look(pair: Pair, works: list[Work], factor: float) -> tuple[list[_Suspect], list[str]]:
    """Print a row for each piece of work. Return the suspects, and the work that newly fails."""
    suspects = []
    failures = []
    skipped = 0
    print(f"{'':<{_LABEL_WIDTH}}  time  memory  on other threads", flush=True)
    for work in works:
        try:
            measured = pair.measure(work, _FIRST_LOOK, _clear(factor))
        except Failure as failure:
            if failure.commit == "new":
                failures.append(f"{work.label} {failure}")
            elif "key" not in work.request:  # the user's own
                raise ValueError(f"{work.label} {failure}") from None
            else:
                skipped += 1
            print(f"{work.label:<{_LABEL_WIDTH}}  {failure}", flush=True)
            continue
        print(f"{work.label:<{_LABEL_WIDTH}}{_row(measured)}", flush=True)
        if findings := _findings(measured, factor):
            suspects.append(_Suspect(work, findings, measured))
    if skipped == len(works):
        raise ValueError("no case runs in the base commit")
    return suspects, failures


def _is_only_slower(findings: list[Finding]) -> bool:
    return {finding.kind for finding in findings} == {"time"}


def _lasting(pair: Pair, suspect: _Suspect, factor: float) -> list[Finding]:
    """The findings that show in every further look. Time alone, which is noisy, gets several."""
    work, findings, measured = suspect
    stop = time.perf_counter() + _SLOWER_SECONDS
    for look in range(_SLOWER_LOOKS):
        if look:
            pair.stop()
        if _is_only_slower(findings):
            again = pair.retime(work, _SECOND_LOOK, _clear(factor, findings), measured)
        else:
            again = pair.measure(work, _SECOND_LOOK, _clear(factor, findings))
        findings = [new for new in _findings(again, factor) if any(map(new.is_same_as, findings))]
        if not _is_only_slower(findings) or time.perf_counter() > stop:
            break
    return findings


def _second_look(pair: Pair, suspects: list[_Suspect], factor: float) -> list[str]:
    """The regressions that show again in new processes. The quickest suspects go first."""
    pair.stop()
    confirmed: list[str] = []
    stop = math.inf
    for suspect in sorted(suspects, key=lambda suspect: suspect.measured.seconds):
        label = suspect.work.label
        if time.perf_counter() + suspect.measured.seconds > stop:
            for finding in suspect.findings:
                print(f"seen once, not measured again: {label}: {finding.text}")
            continue
        print(f"measuring {label} again", flush=True)
        for finding in _lasting(pair, suspect, factor):
            confirmed.append(f"{label}: {finding.text}")
            stop = min(stop, time.perf_counter() + _FURTHER_SECONDS)
    return confirmed


def _arguments(argv: list[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser("python -m benchmarks.compare", description=__doc__)
    names = list(dict.fromkeys(case.name for case in CASES.values()))
    add = parser.add_argument
    add("base", help="the commit to compare against")
    add("new", nargs="?", help="default: the working tree")
    add("--factor", type=float, default=1.4, help="the time ratio that counts; default: 1.4")
    add("--only", nargs="*", choices=names, default=names, metavar="CASE", help=", ".join(names))
    files = {"nargs": "+", "action": "extend", "type": Path, "default": []}
    alone = "; with an empty --only, your files alone"
    add("--problem", metavar="FILE.toml", help=f"also 'fastfaa design' on these{alone}", **files)
    add("--cases", metavar="FILE.py", help=f"also each function case_*() in these{alone}", **files)
    add("--threads", type=int, default=1, help="of the timing; default: 1, which is the steadiest")
    args = parser.parse_args(argv)
    if not 1 < args.factor < math.inf or args.threads < 1:
        parser.error("--factor must be above 1, and --threads at least 1")
    if not (args.only or args.problem or args.cases):
        parser.error("--only needs a case, unless there is a file of --problem or --cases")
    for path in args.problem + args.cases:
        if not path.is_file():
            parser.error(f"{path}: no such file")
    return args


def _works(args: argparse.Namespace) -> list[Work]:
    """The user's files come first, so that a mistake in one is told at once."""
    works = [Work(str(path), {"problem": str(path.resolve())}) for path in args.problem]
    works += [
        Work(f"{path}: {name}", {"file": str(path.resolve()), "name": name})
        for path in args.cases
        for name in case_names(path)
    ]
    works += [
        Work(f"{key} = {size}", {"key": key, "size": size})
        for key, case in CASES.items()
        for size in (case.sizes if SMALL else case.compared)
        if case.name in args.only
    ]
    return works


def _compare(args: argparse.Namespace) -> list[str]:
    works = _works(args)
    with tempfile.TemporaryDirectory() as scratch, contextlib.ExitStack() as stack:
        pair = Pair(
            Commit(args.base, Path(scratch, "base"), args.threads),
            Commit(args.new, Path(scratch, "new"), args.threads),
        )
        stack.callback(pair.stop)
        print(f"{args.new or 'the working tree'} over {args.base}")
        suspects, failures = _first_look(pair, works, args.factor)
        return failures + _second_look(pair, suspects, args.factor)


def main(argv: list[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    args = _arguments(argv)
    try:
        found = _compare(args)
    except (ValueError, OSError, Failure) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    print()
    for line in found:
        print(f"regression: {line}")
    if not found:
        print("no regression in time, threading, memory, F or PSLL")
    return 1 if found else 0


if __name__ == "__main__":  # asv imports every module under benchmarks/
    sys.exit(main())
