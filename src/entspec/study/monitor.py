"""One line of progress for a whole study, from its files and from Snakemake's chatter."""

import re
import sys
import threading
import time
from collections import deque
from collections.abc import Iterable
from typing import TextIO

from tqdm import tqdm

from entspec.ensemble.cost import PROCESS_SECONDS
from entspec.store.checkpoint import Checkpoint, stamp
from entspec.store.journal import count_rows
from entspec.study import slurm
from entspec.study.config import Study
from entspec.study.plan import SECONDS_PER_FIGURE, is_done
from entspec.study.shards import shards
from entspec.wording import readable_seconds

_PLAIN_SECONDS = 30.0  # between two lines in a log file
_BAR_SECONDS = 1.0  # between two updates of the bar
_MOST_SHARE = 0.99  # that is shown before the end
_MEASURED_SHARE = 0.1  # the model's rate gives way to the measured one within this share
_LAST_LINES = 12  # of Snakemake's, which are shown if it fails for no known reason
_RULE_FAILED = re.compile(r"Error in rule (\w+):")
_ROUTINE = re.compile(
    r"entspec: (\d+ of \d+ realizations after|method: |\d+ ranks have started"
    r"|.*: \d+ states by [\w-]+$)"
)


class Progress:
    """The share of this run's work that is done, weighted by the cost model."""

    def __init__(self, study: Study) -> None:
        todo = [shard for shard in shards(study) if not is_done(shard)]
        self._shards = [(s, Checkpoint(s.path, s.ensemble).folder, s.core_seconds) for s in todo]
        self._drawings, self.drawn = len(study.figures) + 2, 0  # with gathering and the verdicts
        self._stamps = {shard.path: stamp(shard.path) for shard in todo}
        self._at_start = self._seconds_done()
        solving = sum(seconds + PROCESS_SECONDS for *_, seconds in self._shards)
        self.seconds = solving + self._drawings * SECONDS_PER_FIGURE - self._at_start

    def _seconds_done(self) -> float:
        """The modelled cost of all that the files show to be done."""
        total = min(self.drawn, self._drawings) * SECONDS_PER_FIGURE
        for shard, checkpoint, seconds in self._shards:
            if checkpoint.exists():
                total += seconds * min(count_rows(checkpoint) / (shard.end - shard.first), 1)
            elif stamp(shard.path) not in (None, self._stamps[shard.path]):
                total += seconds + PROCESS_SECONDS
        return total

    def share(self) -> float:
        return min(max(self._seconds_done() - self._at_start, 0) / self.seconds, _MOST_SHARE)


class Monitor:
    """A bar on a terminal, plain lines elsewhere. Warnings and failures stay on the screen."""

    def __init__(self, study: Study, cores: int, stopping: threading.Event) -> None:
        self._progress, self._name, self._cores = Progress(study), study.name, cores
        self._stopping = stopping  # jobs that the user stops have not failed
        self._start, self._share, self._said = time.monotonic(), 0.0, set[str]()
        self.failures, self._rule = set[str](), ""  # by their logs
        self._moved = self._start  # when the share last rose
        self._queue, self._reasons = "", set[str]()  # as SLURM gives them
        self.has_named_an_error = False
        self.last_lines = deque[str](maxlen=_LAST_LINES)
        self._bar = tqdm(
            total=1.0,
            desc=study.name,
            bar_format="{desc} {percentage:3.0f}% |{bar}| {unit}",
            unit="",  # tqdm puts a comma before a postfix, so the status goes here
            disable=None,
            leave=False,
            dynamic_ncols=True,
        )

    def _status(self) -> str:
        """The text beside the share: the time gone and left, failures, and SLURM's queue."""
        if (share := self._progress.share()) > self._share:
            self._share, self._moved = share, time.monotonic()
        share, elapsed = self._share, time.monotonic() - self._start
        weight, modelled = min(share / _MEASURED_SHARE, 1), self._progress.seconds / self._cores
        whole = weight * elapsed / max(share, 1e-9) + (1 - weight) * modelled
        failed = f", {len(self.failures)} job(s) failed at least once" if self.failures else ""
        left = f"about {readable_seconds(whole * (1 - share))} left"
        if (still := time.monotonic() - self._moved) > max(whole * (1 - share), _PLAIN_SECONDS):
            left = f"slower than estimated: nothing has finished for {readable_seconds(still)}"
        if self._queue and "RUNNING" not in self._queue:
            left = "waiting"
        queue = f"; {slurm.QUEUE}{self._queue}" if self._queue else ""
        return f"{readable_seconds(elapsed)} gone, {left}{failed}{queue}"

    def _tick(self, stop: threading.Event) -> None:
        """Show the status at intervals, until `stop` is set."""
        while not stop.wait(_PLAIN_SECONDS if self._bar.disable else _BAR_SECONDS):
            status = self._status()
            if self._bar.disable:
                self._say(f"entspec: {self._name}: {self._share:.0%} done, {status}")
            else:
                self._bar.n, self._bar.unit = self._share, status
                self._bar.refresh()

    def _say(self, line: str) -> None:
        if line not in self._said:  # every job may give the same warning
            self._said.add(line)
            tqdm.write(line, file=sys.stderr)

    def _read_line(self, line: str) -> None:
        """Take note of one line of Snakemake's output, and show it if the user should see it."""
        self.last_lines.append(line)
        self.has_named_an_error |= line.startswith("entspec: error")
        if (failed := _RULE_FAILED.match(line)) and not self._stopping.is_set():
            self._rule = failed[1]
        elif self._rule and line.startswith("    log: "):  # a cluster tells each failure thrice
            logs = line.removeprefix("    log: ").partition(" (check")[0]
            if (first_log := logs.split(", ")[0]) not in self.failures:
                self.failures.add(first_log)
                self._say(f"entspec: warning: a job of rule {self._rule} failed; see {logs}")
            self._rule = ""
        elif line.startswith(f"entspec: {slurm.QUEUE}"):
            self._queue = line.partition(slurm.QUEUE)[2].removeprefix("empty")
            if reasons := set(re.findall(r"\((.*?)\)", self._queue)) - self._reasons:
                self._reasons |= reasons
                self._say(line)
        elif re.match(r"Finished job.*\(Rule: (figure_|verdicts|gather)", line):
            self._progress.drawn += 1
        elif line.startswith(("entspec: warning", "entspec: error")) or (
            self._bar.disable and line.startswith("entspec: ") and not _ROUTINE.match(line)
        ):
            self._say(line)

    def follow(self, lines: Iterable[str], log: TextIO) -> None:
        """Show progress until Snakemake's output ends, all of which goes to the log."""
        stop = threading.Event()
        ticker = threading.Thread(target=self._tick, args=[stop], daemon=True)
        ticker.start()
        try:
            for line in lines:
                log.write(line)
                self._read_line(line.rstrip())
        finally:
            stop.set()
            ticker.join()
            self._bar.close()
