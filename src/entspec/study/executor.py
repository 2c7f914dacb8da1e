"""Snakemake's SLURM executor, with our own rules for when a job has ended.

The plugin waits for ever for a job in a state that it does not know, and spends an attempt on each
submission that SLURM denies. Here a job is active while it is in the queue, and has failed if it
leaves the queue unfinished. A denied job waits while other jobs may be what stands in its way.
"""

import os
import re
import time
from collections import deque
from collections.abc import AsyncIterator
from contextlib import suppress
from logging import getLogger
from pathlib import Path
from threading import Timer
from typing import Any

from snakemake_executor_plugin_slurm import Executor
from snakemake_interface_common.exceptions import WorkflowError
from snakemake_interface_executor_plugins.registry import ExecutorPluginRegistry

from entspec.errors import EntspecError
from entspec.study import slurm

_HOPELESS_ROUNDS = 2  # of denials with no job in the way, after which the study stops
_LOST_SECONDS = 15.0  # for which a job may be missing: squeue and the file server can lag
_log = getLogger("entspec")


def _clusters(job: Any) -> slurm.Clusters:
    """The flag for the cluster that one of Snakemake's jobs runs on."""
    names = filter(None, map(job.resources.get, slurm.CLUSTER_KEYS))
    return tuple(f"--clusters={name}" for name in names)[:1]


def _jobs_by_number(clusters: slurm.Clusters, ended: bool = False) -> dict[str, slurm.Job]:
    """The user's jobs by their numbers. An array's tasks are also under the array's number."""
    jobs = slurm.jobs("", clusters, ended)
    return {number: job for job in jobs for number in (job.number.partition("_")[0], job.number)}


def _add_to_log(job: Any, text: str) -> None:
    """Write the cause of a failure to the job's log, which must hold it even if it never ran."""
    if job.log:
        with suppress(OSError):
            os.makedirs(os.path.dirname(job.log[0]), exist_ok=True)
            with open(job.log[0], "a", encoding="utf-8") as log:
                print(f"entspec: error: {text}", file=log)


def _pass_on_warnings(log: Path) -> None:
    """Repeat the warnings in a job's log, which would otherwise stay on its node."""
    with suppress(OSError):
        for text in re.findall(r"(?m)^entspec: warning: (.*)", log.read_text(errors="replace")):
            _log.warning("%s", text)


class PatientExecutor(Executor):
    """The plugin's executor. `job` is Snakemake's job, and `info` its record of a submitted one."""

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        self._denied = deque[Any]()  # Snakemake's jobs
        self._denial, self._denials = "", 0  # SLURM's words for the last denial, and their count
        self._hopeless_rounds, self._last_said = 0, ""
        self._submitted: set[str] = set()  # the numbers of all jobs that sbatch has accepted
        self._submitting: dict[Any, float] = {}  # since when, for each job that is with sbatch
        self._missed: dict[str, float] = {}  # since when, for each job that squeue does not know
        super().__init__(*arguments, **keywords)

    def run_job(self, job: Any) -> None:
        if self._denied:  # it takes its turn
            self._denied.append(job)
        else:
            self._submit(job)

    def _submit(self, job: Any) -> None:
        self._submitting[job] = time.monotonic()
        slow = Timer(slurm.SLOW_SECONDS, self._say, ["unknown (sbatch does not answer)"])
        slow.start()
        try:
            super().run_job(job)
        finally:
            slow.cancel()
            del self._submitting[job]

    def report_job_submission(self, job_info: Any, *arguments: Any, **keywords: Any) -> None:
        self._submitted.add(job_info.external_jobid.partition("_")[0])
        super().report_job_submission(job_info, *arguments, **keywords)

    def report_job_error(self, job_info: Any, msg: str | None = None, **more: Any) -> None:
        """Report a job that has failed. One that sbatch has denied is kept, to be tried again."""
        if job_info.external_jobid is not None:
            super().report_job_error(job_info, msg=msg, **more)
            return
        quoted = re.search(r"(?s)error message was '(.*)'\.\s+sbatch call", msg or "")
        self._denial = slurm.in_one_line(quoted[1] if quoted else msg or "")
        self._denials += 1
        self._denied.append(job_info.job)

    async def check_active_jobs(self, active_jobs: list[Any]) -> AsyncIterator[Any]:
        """Yield the jobs that are still active, report the others, and submit denied ones again."""
        settings = self.workflow.executor_settings
        self.next_seconds_between_status_checks = settings.init_seconds_before_status_checks
        jobs = [info.job for info in active_jobs] + list(self._denied)
        try:
            queues = {place: _jobs_by_number(place) for place in set(map(_clusters, jobs))}
            queued = [self._find(queues[_clusters(info.job)], info) for info in active_jobs]
            gone = [info.job for info, job in zip(active_jobs, queued, strict=True) if not job]
            ended = {place: _jobs_by_number(place, ended=True) for place in {*map(_clusters, gone)}}
        except EntspecError as error:
            self._say(f"unknown ({error})")
            for info in active_jobs:
                yield info
            return
        for info, job in zip(active_jobs, queued, strict=True):
            if job:
                self._missed.pop(info.external_jobid, None)
            if job or not self._settle(info, ended[_clusters(info.job)].get(info.external_jobid)):
                yield info
        if self._denials and not self._submitting:
            self._cancel_strays(queues)
        self._submit_denied(bool(active_jobs), any(queues.values()))
        waits = [time.monotonic() - since for since in list(self._submitting.values())]
        parts = [slurm.summary(list(filter(None, queued)))]
        if self._denied:
            parts.append(f"{len(self._denied)} not submitted ({self._denial})")
        if slow := sum(seconds > slurm.SLOW_SECONDS for seconds in waits):
            parts.append(f"{slow} not submitted (sbatch does not answer)")
        self._say(", ".join(filter(None, parts)))

    def _cancel_strays(self, queues: dict[slurm.Clusters, dict[str, slurm.Job]]) -> None:
        """Cancel jobs that an sbatch has submitted although it seemed to fail, as by a timeout."""
        for place, queue in queues.items():
            ours = {n.partition("_")[0] for n, job in queue.items() if job.name == self.run_uuid}
            if strays := ours - self._submitted:
                slurm.cancel(sorted(strays), place)

    @staticmethod
    def _find(queue: dict[str, slurm.Job], info: Any) -> slurm.Job | None:
        return queue.get(info.external_jobid) or queue.get(info.external_jobid.partition("_")[0])

    def _say(self, text: str) -> None:
        """Report the state of the queue, if it has changed."""
        if text != self._last_said:
            _log.info("%s%s", slurm.QUEUE, text or "empty")
        self._last_said = text

    def _settle(self, info: Any, last_seen: slurm.Job | None) -> bool:
        """Report a job that is not in the queue. False if it is too early to tell.

        If SLURM has forgotten the job, its outputs decide.
        """
        number, log = info.external_jobid, Path(info.aux["slurm_logfile"])
        has_outputs = all(map(os.path.exists, info.job.output))
        if last_seen.state == "COMPLETED" if last_seen else has_outputs:
            _pass_on_warnings(log)
            self.report_job_success(info)
            if not self.workflow.executor_settings.keep_successful_logs:
                with suppress(OSError):
                    log.unlink()
            return True
        if last_seen:
            state = last_seen.status
        elif time.monotonic() - self._missed.setdefault(number, time.monotonic()) < _LOST_SECONDS:
            return False
        else:
            state = slurm.final_state(number, _clusters(info.job))
            slurm.cancel([number], _clusters(info.job))  # in case it is only hidden
        text = f"SLURM job {number} ({info.job.name}) has ended unfinished: {state}"
        _log.warning("%s", text)
        _add_to_log(info.job, text)
        self.report_job_error(info, msg=f"{text}. ", aux_logs=[str(log)])
        return True

    def _submit_denied(self, study_has_jobs: bool, user_has_jobs: bool) -> None:
        """Submit denied jobs until one is denied again; all of them, if no wait could help."""
        may_pass = slurm.may_pass(self._denial, study_has_jobs, user_has_jobs)
        waiting, before = len(self._denied), self._denials
        for _ in range(waiting):
            self._submit(self._denied.popleft())
            if may_pass and self._denials > before:
                break
        is_hopeless = waiting and not may_pass and self._denials - before >= waiting
        self._hopeless_rounds = self._hopeless_rounds + 1 if is_hopeless else 0
        if self._hopeless_rounds >= _HOPELESS_ROUNDS:
            text = f"SLURM refuses {waiting} job(s) of rule {self._denied[0].name}: {self._denial}"
            _log.error("%s", text)
            for job in self._denied:
                _add_to_log(job, text)
            raise WorkflowError(text)


def install() -> None:
    """Make Snakemake use this executor for SLURM."""
    ExecutorPluginRegistry().get_plugin("slurm").executor = PatientExecutor
