"""Before a study's jobs go to SLURM: its limits, the jobs of an earlier run, and a trial of MPI."""

import hashlib
import shlex
import time
from contextlib import suppress
from dataclasses import dataclass, field
from logging import getLogger
from math import inf
from pathlib import Path
from typing import Any

from entspec.errors import EntspecError, InputError
from entspec.run.memory import or_other_solver
from entspec.store.files import naming
from entspec.study import launch, launcher, slurm
from entspec.study.config import Study
from entspec.study.shards import Shard
from entspec.wording import readable_bytes, readable_seconds

# Snakemake's names for what sbatch must be told.
_FLAGS = {
    "slurm_account": "--account",
    "slurm_partition": "--partition",
    "qos": "--qos",
    "constraint": "--constraint",
    "reservation": "--reservation",
    **dict.fromkeys(slurm.CLUSTER_KEYS, "--clusters"),
}
_MEMORY_SHARE = 0.95  # of a node's that a job may ask for: SLURM keeps some, and requests round up
_TRIALS, _TRIAL_MINUTES, _TRIAL_MEGABYTES = 3, 3, 500
_TRIAL_SECONDS = 100  # ranks that have not connected by then hang
_FIRST_PAUSE, _LONGEST_PAUSE = 0.5, 30.0  # seconds between two looks at the queue
_LOOK_GROWTH, _DENIAL_GROWTH = 1.2, 2  # of the pause, after each look and after each denial
_MOST_JOBS_NAMED, _MOST_QUOTED = 8, 600  # in a message: jobs, and characters of a log
_REMINDER_SECONDS = 600.0  # after which a wait is named again
_TWO_NODES_SECONDS = 45.0  # for which the trial waits for two nodes, before it takes one
# As in Snakemake's jobs, of SLURM's variables only the job's number is left.
_AS_IN_A_JOB = "unset $(env | grep -o '^SLURM_[A-Z0-9_]*' | grep -vx SLURM_JOB_ID)"
_log = getLogger("entspec")


def _digest(*parts: object) -> str:
    return hashlib.sha256(ascii(parts).encode()).hexdigest()[:10]


@dataclass(frozen=True)
class Site:
    """The SLURM cluster that a study's jobs go to."""

    study: Study
    resources: dict[str, str]  # of the rule `solve`
    last_seen: list[str] = field(default_factory=list)  # the jobs to cancel if squeue fails

    @property
    def mark(self) -> str:
        """The text in the name of each of the study's jobs, by which they are found again."""
        return f"entspec-{_digest(self.study.folder.resolve())}"

    def _flags(self) -> list[str]:
        """The options of sbatch that say where a job runs, and on whose account."""
        given = {flag: self.resources[key] for key, flag in _FLAGS.items() if key in self.resources}
        if "--account" in given:  # of several, Snakemake takes the first
            given["--account"] = given["--account"].split(",")[0]
        return [f"{flag}={value}" for flag, value in given.items()]

    @property
    def _clusters(self) -> slurm.Clusters:
        return tuple(flag for flag in self._flags() if flag.startswith("--clusters"))

    def job_limits(self) -> dict[str, Any]:
        """The keys under `jobs` that the partition lowers."""
        most = slurm.limits(self.resources.get("slurm_partition"), self._clusters)
        allowed = {"hours": most.hours, "threads": 2 * most.cores}  # two ranks share a large solve
        allowed["memory_gb"] = _MEMORY_SHARE * most.gigabytes
        asked = self.study.jobs.model_dump()
        return {key: limit for key, limit in allowed.items() if limit < (asked[key] or inf)}

    def require_room(self, todo: list[Shard]) -> None:
        """Refuse a solve that no job of the partition could finish."""
        most = slurm.limits(self.resources.get("slurm_partition"), self._clusters)
        for shard in {shard.name: shard for shard in todo}.values():
            seconds = shard.seconds_each(shard.threads(1) * shard.group_size)
            if seconds > 3600 * most.hours and not shard.ensemble.method.resumable:
                need, room = readable_seconds(seconds), readable_seconds(3600 * most.hours)
            elif shard.bytes_per_rank > 1e9 * most.gigabytes:
                need, room = map(readable_bytes, (shard.bytes_per_rank, 1e9 * most.gigabytes))
            else:
                continue
            memory, remedy = (
                1e9 * most.gigabytes * shard.group_size,
                "choose another `slurm_partition`",
            )
            raise InputError(
                f"one solve of {shard.name} needs about {need}, and this partition allows {room}: "
                + or_other_solver(shard.ensemble, shard.plan, memory, remedy)
            )

    def _wait(self, what: str, seconds_to_start: float = inf) -> bool:
        """Wait for the study's jobs to end, and say why. False if none starts in time."""
        pause, said, last_time, start = _FIRST_PAUSE, "", 0.0, time.monotonic()
        while jobs := slurm.jobs(self.mark, self._clusters):
            self.last_seen[:] = [job.number for job in jobs]
            now, summary = time.monotonic(), slurm.summary(jobs)
            if summary != said or now - last_time > _REMINDER_SECONDS:
                numbers = " ".join(self.last_seen[:_MOST_JOBS_NAMED])
                if len(jobs) > _MOST_JOBS_NAMED:
                    numbers += " ..."
                _log.info("waiting for %d job(s) %s: %s; %s", len(jobs), what, numbers, summary)
                said, last_time = summary, now
            if now - start > seconds_to_start and all(job.state == "PENDING" for job in jobs):
                return False
            time.sleep(pause := min(_LOOK_GROWTH * pause, _LONGEST_PAUSE))
        return True

    def wait_for_earlier_jobs(self) -> None:
        """Wait for jobs that have outlived a dropped connection. An earlier trial is cancelled."""
        if trials := [job.number for job in slurm.jobs(f"{self.mark}-trial", self._clusters)]:
            slurm.cancel(trials, self._clusters)
        self._wait("of an earlier run, which Ctrl-C would cancel")

    def cancel_jobs(self) -> None:
        """Cancel the study's jobs at once, and say whether any may be left."""
        numbers = self.last_seen
        with suppress(EntspecError):
            numbers = [job.number for job in slurm.jobs(self.mark, self._clusters, patient=False)]
        if numbers and (failure := slurm.cancel(numbers, self._clusters)):
            _log.warning("jobs named %s… may be left, since scancel fails: %s", self.mark, failure)
        elif numbers:
            _log.info("the study's jobs are cancelled")

    def _submit(self, words: list[str]) -> None:
        """Run sbatch. A denial that only means that the user has too many jobs is waited out."""
        pause, said = _FIRST_PAUSE, ""
        while True:
            has_jobs = bool(slurm.jobs("", self._clusters))
            if (done := slurm.ask(*words)).returncode == 0:
                return
            if not slurm.may_pass(denial := slurm.in_one_line(done.stderr), False, has_jobs):
                raise InputError(
                    f"SLURM refuses a job: {denial}. Set `slurm_account` and "
                    "`slurm_partition` in the profile, or with --default-resources"
                )
            if denial != said:
                _log.info("waiting for other jobs of yours to end, since SLURM says: %s", denial)
            said = denial
            time.sleep(pause := min(_DENIAL_GROWTH * pause, _LONGEST_PAUSE))

    def _try_on(self, nodes: int, command: str, log: Path) -> bool:
        """Run the trial on this many nodes. False if the site does not grant several soon."""
        words = [
            *("sbatch", *self._flags(), *shlex.split(self.resources.get("slurm_extra", ""))),
            *(f"--job-name={self.mark}-trial", f"--output={log}", "--export=ALL"),
            f"--time={self.study.jobs.within_time(_TRIAL_MINUTES)}",
            *(f"--nodes={nodes}", "--ntasks=2", f"--mem-per-cpu={_TRIAL_MEGABYTES}"),
            f"--wrap={_AS_IN_A_JOB}; timeout {_TRIAL_SECONDS} {command}; echo status $?",
        ]
        if nodes > 1 and slurm.ask(*words, "--test-only").returncode:
            return False
        self._submit(words)
        _log.info("one short job tries two MPI ranks, on %d node(s)", nodes)
        if self._wait("to try MPI", _TWO_NODES_SECONDS if nodes > 1 else inf):
            return True
        slurm.cancel(self.last_seen, self._clusters)
        return False

    def _trial(self, command: str, log: Path) -> str | None:
        """Run one trial of MPI. Returns its status in SLURM's words, if it ended unfinished."""
        with naming(log):
            log.parent.mkdir(exist_ok=True)
            log.unlink(missing_ok=True)
        if not (launch.spans_nodes(self.study) and self._try_on(2, command, log)):
            self._try_on(1, command, log)
        trials = slurm.jobs(f"{self.mark}-trial", self._clusters, ended=True)
        last = max(trials, key=lambda job: (len(job.number), job.number), default=None)
        may_have_run = last is None or last.state == "COMPLETED"
        deadline = time.monotonic() + _LONGEST_PAUSE  # a file server may be slow to show its log
        while "status " not in _text_of(log):
            if not may_have_run or time.monotonic() > deadline:
                return last.status if last else slurm.FORGOTTEN
            time.sleep(_FIRST_PAUSE)
        return None

    def require_connection(self) -> None:
        """Refuse a launcher that cannot start two connected ranks.

        The trial runs once for each launcher and partition: its log is the record.
        """
        if (words := launch.launcher_of(self.study)) is None:
            raise InputError(f"no launcher can start MPI ranks: {launcher.remedy(True)}")
        command = launch.launch_command(self.study, 2, launcher.HELLO)
        log = self.study.folder / "logs" / f"mpi-{_digest(command, self._flags())}.log"
        for _ in range(_TRIALS):
            if launcher.CONNECTED in _text_of(log) or not (state := self._trial(command, log)):
                break
            _log.warning("the job that tries MPI has ended unfinished: %s", state)
        else:
            text = f"{_TRIALS} jobs to try MPI have ended unfinished ({state}); see {log}"
            raise EntspecError(text)
        said = _text_of(log)
        if launcher.CONNECTED not in said:
            tried, tail = shlex.join(words), said[-_MOST_QUOTED:].strip() or "(nothing)"
            raise InputError(
                f"`{tried} -n 2` did not start two connected ranks, so no job was submitted. "
                f"{launcher.remedy(True)}. {log} ends with:\n{tail}"
            )


def _text_of(log: Path) -> str:
    try:
        return log.read_text(errors="replace")
    except OSError:
        return ""
