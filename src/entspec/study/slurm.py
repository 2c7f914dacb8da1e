"""Questions to SLURM."""

import os
import re
import subprocess
import time
from functools import cache
from typing import NamedTuple

from entspec.errors import EntspecError, InputError

_PATIENCE = (1, 5, 20, 60)  # seconds before each new attempt, when the controller does not answer
# A job that waits for one of these reasons asks for more than it may ever have.
_HOPELESS = re.compile(
    r"Partition(TimeLimit|NodeLimit)|MaxMemPerLimit|(QOS|Assoc)Max\w+PerJob(Limit)?|Invalid\w+"
)


class Job(NamedTuple):
    number: str
    state: str
    name: str
    reason: str

    @property
    def is_hopeless(self) -> bool:
        return self.state == "PENDING" and bool(_HOPELESS.fullmatch(self.reason))


class Limits(NamedTuple):
    """Of one job in a partition."""

    hours: float = float("inf")
    gigabytes: float = float("inf")  # on a node
    cores: float = float("inf")  # on a node


def ask(*words: str) -> subprocess.CompletedProcess[str]:
    try:
        return subprocess.run(words, capture_output=True, text=True, errors="replace")
    except FileNotFoundError:
        raise InputError(f"{words[0]} is not on the path: is this a SLURM login node?") from None


@cache
def interfaces() -> list[str]:
    """The values of `srun --mpi=`."""
    try:
        done = ask("srun", "--mpi=list")
    except InputError:
        return []
    return re.findall(r"(?m)^(?:srun:)?\s+(\w+)$", done.stdout + done.stderr)


def jobs(mark: str, clusters: list[str]) -> list[Job]:
    """This user's jobs that have not ended, with `mark` in their name."""
    words = "squeue", "--noheader", f"--user={os.getuid()}", "--format=%i|%T|%j|%r", "--all"
    for pause in (0, *_PATIENCE):
        time.sleep(pause)
        if (done := ask(*words, *clusters)).returncode == 0:
            lines = (line for line in done.stdout.splitlines() if mark in line)
            return [Job(*line.split("|", 3)) for line in lines]
    raise EntspecError(f"squeue fails: {done.stderr.strip()}")


def _hours(text: str) -> float:
    """From [days-][hours:]minutes:seconds, or a word for no limit."""
    if not (parts := re.fullmatch(r"(?:(\d+)-)?(?:(\d+):)?(\d+):(\d+)", text)):
        return float("inf")
    days, hours, minutes, seconds = (int(part or 0) for part in parts.groups())
    return 24 * days + hours + minutes / 60 + seconds / 3600


def limits(partition: str | None, clusters: list[str]) -> Limits:
    """Those of the largest node. Without a name, of the default partition."""
    done = ask("sinfo", "--noheader", "--exact", "--format=%P %l %m %c", *clusters)
    found = []
    for name, *values in (line.split() for line in done.stdout.splitlines() if line):
        wanted = name.rstrip("*") in partition.split(",") if partition else name.endswith("*")
        if wanted and len(values) == 3:
            megabytes, cores = (float(value.rstrip("+")) for value in values[1:])
            # A site that does not count memory gives each node 1 MB.
            gigabytes = megabytes / 1000 if megabytes > 1 else float("inf")
            found.append(Limits(_hours(values[0]), gigabytes, cores))
    return Limits(*map(max, zip(*found, strict=True)))
