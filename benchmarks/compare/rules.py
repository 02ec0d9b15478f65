"""What counts as a regression, given both commits' measurements of one case."""

from typing import NamedTuple

# The name of the whole call, among those of its kernels.
WHOLE = ""

# A slower kernel is no regression in a case that got this much faster: work has moved into it.
_REPAID = 0.9
# Of two threads, the second takes up to half of the work. From this share on, it is threaded.
_THREADED_SHARE = 0.2
# The system books another thread's CPU time a few milliseconds late, so less cannot be judged.
# The base commit alone must reach this: on as many calls, the new one is near it or much faster.
_LEAST_CPU_SECONDS = 0.02
# Threaded work has gone serial if the second thread's share has fallen to this part of itself.
_SERIAL_REMAINDER = 0.1
# Work that now takes this share of its time may go serial: two threads did no better before.
_NEEDS_NO_THREADS = 0.5
# Half-way to a doubled peak. The measurement itself repeats to a few hundred bytes.
_MEMORY_FACTOR = 1.5
# Growth under this is Python's own objects.
_LEAST_BYTES = 16_000
# Rounding moves F by 1e-11 of itself. Half of Adam's iterations raise it by 0.2 % at N_a = 100.
_F_ALLOWANCE = 1e-3
# Rounding moves the PSLL of a minimax design by up to 0.007 dB.
_DECIBEL_ALLOWANCE = 0.02


class Profile(NamedTuple):
    """What one commit does with one case, on two threads or more. No part of it is a wall time."""

    threaded: dict[str, float]  # the other threads' share of the CPU time, by kernel
    cpu_seconds: dict[str, float]  # that CPU time
    peak_bytes: int
    figures: dict[str, float]


class Finding(NamedTuple):
    """One regression of one case."""

    kind: str  # "time", "threads", "memory" or "quality"
    subject: str  # a kernel, a figure or WHOLE
    text: str

    def is_same_as(self, other: "Finding") -> bool:
        """Whether both are about the same thing, whatever they measured."""
        return (self.kind, self.subject) == (other.kind, other.subject)


def under_base_names(new: dict[str, float], base: dict[str, float]) -> dict[str, float]:
    """Give a kernel that has moved to another file the name that it has in the base commit.

    It has moved if each commit has one ``file.function`` of that function which the other lacks.
    """

    def namesakes(name: str, names: set[str]) -> list[str]:
        return [other for other in names if other.rpartition(".")[2] == name.rpartition(".")[2]]

    gone, come = base.keys() - new.keys(), new.keys() - base.keys()
    moved = {
        name: namesakes(name, gone)[0]
        for name in come
        if len(namesakes(name, gone)) == len(namesakes(name, come)) == 1
    }
    return {moved.get(name, name): value for name, value in new.items()}


def _in_words(name: str) -> str:
    return f"the kernel {name}" if name else "the call"


def slower(ratios: dict[str, float], factor: float) -> list[Finding]:
    """From the new times over the base's."""
    if ratios[WHOLE] <= _REPAID:
        return []
    return [
        Finding("time", name, f"{_in_words(name)} takes {ratio:.2f} times as long")
        for name, ratio in sorted(ratios.items())
        if ratio > factor
    ]


def gone_serial(base: Profile, new: Profile, ratios: dict[str, float]) -> list[Finding]:
    """Work that the base commit spreads over threads, and the new one does not."""
    findings = []
    threaded = under_base_names(new.threaded, base.threaded)
    for name in sorted(base.threaded.keys() & threaded.keys()):
        if base.cpu_seconds[name] < _LEAST_CPU_SECONDS:
            continue
        before, after = base.threaded[name], threaded[name]
        is_serial = before >= _THREADED_SHARE and after < _SERIAL_REMAINDER * before
        if is_serial and ratios.get(name, 1) > _NEEDS_NO_THREADS:
            shares = f"other threads do {after:.0%} of its work, down from {before:.0%}"
            findings.append(Finding("threads", name, f"{_in_words(name)} went serial: {shares}"))
    return findings


def larger(base: Profile, new: Profile) -> list[Finding]:
    """A peak of memory that has grown."""
    before, after = base.peak_bytes, new.peak_bytes
    if after <= max(_MEMORY_FACTOR * before, before + _LEAST_BYTES):
        return []
    text = f"the peak memory is {after / 1e6:.3g} MB, up from {before / 1e6:.3g} MB"
    return [Finding("memory", WHOLE, text)]


def worse(base: Profile, new: Profile) -> list[Finding]:
    """Figures that have risen, or are no longer numbers. All but F are in dB."""
    findings = []
    for name in sorted(base.figures.keys() & new.figures.keys()):
        before, after = base.figures[name], new.figures[name]
        is_misfit = name.split()[0] == "F"
        allowance = _F_ALLOWANCE * abs(before) if is_misfit else _DECIBEL_ALLOWANCE
        if not after <= before + allowance:
            unit = "" if is_misfit else " dB"
            text = f"{name} is {after:.6g}{unit}, up from {before:.6g}{unit}"
            findings.append(Finding("quality", name, text))
    return findings


def regressions(
    base: Profile, new: Profile, ratios: dict[str, float], factor: float
) -> list[Finding]:
    """All of the above."""
    return [
        *slower(ratios, factor),
        *gone_serial(base, new, ratios),
        *larger(base, new),
        *worse(base, new),
    ]
