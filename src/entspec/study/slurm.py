"""Questions to SLURM."""

import os
import re
import subprocess
import time
from collections import Counter
from contextlib import suppress
from functools import cache
from logging import getLogger
from threading import Timer
from typing import NamedTuple

from entspec.errors import EntspecError, InputError

_PAUSES = (1, 5, 20, 60)  # seconds before each new attempt, when the controller does not answer
SLOW_SECONDS = 20  # a command that takes longer is named in a message
_ANSWER_SECONDS, _AT_ONCE_SECONDS = 120, 10  # a command's time limit: usually, and when stopping
_FILTERS = ("SQUEUE_", "SCANCEL_", "SINFO_", "SACCT_")  # such variables would hide jobs from us
FORGOTTEN = "SLURM no longer knows it"
Clusters = tuple[str, ...]  # the flag `--clusters=…`, or nothing
CLUSTER_KEYS = ("cluster", "clusters", "slurm_cluster")  # Snakemake's names for `--clusters`
QUEUE = "in SLURM's queue: "  # begins each line that says what the study's jobs are doing
_log = getLogger("entspec")


class Job(NamedTuple):
    """A line of squeue."""

    number: str
    state: str
    name: str
    reason: str

    @property
    def status(self) -> str:
        """The state and its reason in SLURM's words, such as "PENDING (Priority)"."""
        return self.state if self.reason in ("", "None") else f"{self.state} ({self.reason})"


def summary(jobs: list[Job]) -> str:
    """How many jobs have each status, as in "1 RUNNING, 3 PENDING (Priority)"."""
    counts = Counter(job.status for job in jobs)
    return ", ".join(f"{count} {status}" for status, count in sorted(counts.items()))


def in_one_line(said: str) -> str:
    """The error output of a SLURM command, as one line."""
    return "; ".join(line.removeprefix("sbatch: error: ") for line in said.strip().splitlines())


def may_pass(denial: str, study_has_jobs: bool, user_has_jobs: bool) -> bool:
    """Whether a denied submission may succeed once jobs have ended: the study's, or the user's.

    Each of SLURM's limits on submitted jobs has "submit" in its name.
    """
    return study_has_jobs or (user_has_jobs and "submit" in denial.lower())


class Limits(NamedTuple):
    """The most that one job can have in a partition."""

    hours: float = float("inf")
    gigabytes: float = float("inf")  # on a node
    cores: float = float("inf")  # on a node


def ask(*words: str, seconds: float = _ANSWER_SECONDS) -> subprocess.CompletedProcess[str]:
    """Run a SLURM command. One that does not answer within `seconds` has failed."""
    environment = {name: text for name, text in os.environ.items() if not name.startswith(_FILTERS)}
    slow = Timer(SLOW_SECONDS, _log.warning, ["waiting for an answer from %s", words[0]])
    slow.start()
    try:
        return subprocess.run(
            words,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=seconds,
            env=environment,
        )
    except subprocess.TimeoutExpired:
        return subprocess.CompletedProcess(words, 1, "", f"no answer in {seconds} s")
    except FileNotFoundError:
        raise InputError(f"{words[0]} is not on the path: is this a SLURM login node?") from None
    finally:
        slow.cancel()


@cache
def interfaces() -> list[str]:
    """The values of `srun --mpi=`."""
    try:
        done = ask("srun", "--mpi=list")
    except InputError:
        return []
    return re.findall(r"(?m)^(?:srun:)?\s+(\w+)$", done.stdout + done.stderr)


def jobs(mark: str, clusters: Clusters, ended: bool = False, patient: bool = True) -> list[Job]:
    """The user's jobs in the queue with `mark` in their name, and if `ended`, recent ones too."""
    words = ["squeue", "--noheader", f"--user={os.getuid()}", "--format=%i|%T|%j|%r", "--all"]
    words += [*clusters, "--states=all"] if ended else clusters
    for pause in (*_PAUSES, None) if patient else (None,):
        done = ask(*words, seconds=_ANSWER_SECONDS if patient else _AT_ONCE_SECONDS)
        if done.returncode == 0:
            rows = (line.split("|", 3) for line in done.stdout.splitlines() if mark in line)
            return [Job(*map(str.strip, row)) for row in rows if len(row) == 4]
        if pause:
            _log.warning("squeue fails, and is asked again: %s", done.stderr.strip())
            time.sleep(pause)
    raise EntspecError(f"squeue fails: {done.stderr.strip()}")


def cancel(numbers: list[str], clusters: Clusters) -> str | None:
    """Cancel jobs. Returns what went wrong, if anything."""
    done = ask("scancel", *numbers, *clusters, seconds=_AT_ONCE_SECONDS)
    return in_one_line(done.stderr) or "it gives no cause" if done.returncode else None


def final_state(number: str, clusters: Clusters) -> str:
    """The last state of a job that squeue has forgotten. Only a site with accounting knows it."""
    with suppress(InputError):
        options = "-X", "--noheader", "--parsable2", "--format=State"
        done = ask("sacct", *options, "-j", number, *clusters)
        if done.returncode == 0 and done.stdout.strip():
            return in_one_line(done.stdout)
    return FORGOTTEN


def _hours(text: str) -> float:
    """The hours in [days-][hours:]minutes:seconds. Any other text means no limit."""
    if not (parts := re.fullmatch(r"(?:(\d+)-)?(?:(\d+):)?(\d+):(\d+)", text)):
        return float("inf")
    days, hours, minutes, seconds = (int(part or 0) for part in parts.groups())
    return 24 * days + hours + minutes / 60 + seconds / 3600


@cache
def limits(partition: str | None, clusters: Clusters) -> Limits:
    """The limits of a partition's largest node. Without a name, the default partition's."""
    done = ask("sinfo", "--noheader", "--exact", "--all", "--format=%P %l %m %c", *clusters)
    found = []
    for name, *values in (line.split() for line in done.stdout.splitlines() if line):
        wanted = name.rstrip("*") in partition.split(",") if partition else name.endswith("*")
        if wanted and len(values) == 3:
            megabytes, cores = (float(value.rstrip("+")) for value in values[1:])
            # A site that does not count memory gives each node 1 MB.
            gigabytes = megabytes / 1000 if megabytes > 1 else float("inf")
            found.append(Limits(_hours(values[0]), gigabytes, cores))
    return Limits(*map(max, zip(*found, strict=True)))
