"""What a study will cost, before anything runs."""

from collections import Counter
from collections.abc import Iterator
from itertools import chain, groupby

from entspec import runtime
from entspec.analysis.keys import KEYS, as_text, values_of, varying
from entspec.core.space import SzSpace
from entspec.ensemble import cost, notices
from entspec.ensemble.cost import row_bytes
from entspec.ensemble.spec import Ensemble
from entspec.study import added
from entspec.study.config import Study
from entspec.study.shards import Shard, memory_of_a_solve, plan_of, shards
from entspec.study.upkeep import reason_to_redo
from entspec.tasks import foreign_keys
from entspec.wording import readable_bytes, readable_seconds

SECONDS_PER_FIGURE = 4.0
_BYTES_PER_FILE, _BYTES_PER_FIGURE = 30_000, 200_000


def is_done(shard: Shard) -> bool:
    """Whether a shard is there, and need not be computed anew."""
    return shard.path.exists() and not reason_to_redo(shard)


def disk_bytes(e: Ensemble) -> float:
    """The disk that an ensemble takes: for its shards, and again for the aggregate."""
    return 2 * (e.realizations * row_bytes(e) + _BYTES_PER_FILE)


def inputs_read(study: Study) -> list[tuple[int, str]]:
    """The notices about the user's files, with their log levels: once for each file."""
    users = {(e.fields, e.bonds, e.length): e for e, _ in study.distinct.values()}
    return list(dict.fromkeys(message for e in users.values() for message in notices.of_files(e)))


def faster_solvers(study: Study) -> list[tuple[int, str]]:
    """The notices that name a much faster solver for what is left to do, with their log levels."""
    left = Counter[str]()
    for shard in shards(study):
        left[shard.name] += 0 if shard.path.exists() else shard.end - shard.first
    each = (
        notices.of_solver(
            study.distinct[name][0], plan_of(study, name), count, memory_of_a_solve(study)
        )
        for name, count in left.items()
    )
    return list(dict.fromkeys(chain.from_iterable(each)))


def _set_in(e: Ensemble, keys: list[str]) -> list[str]:
    """The keys among `keys` that have a value and an effect in this ensemble."""
    idle = e.method.idle_keys | foreign_keys(e.task)
    return [key for key in keys if e.value_of(key) not in (None, ()) and key not in idle]


def left_out(study: Study) -> Iterator[str]:
    """The lines that name the ensembles that no figure shows."""
    ensembles = [e for e, _ in study.distinct.values()]
    keys = varying(ensembles)
    if unused := study.in_no_figure():
        yield "stored, and in `entspec table`, but in no figure:"
    for e in unused:
        yield f"  {e.name}: {as_text(values_of(e, _set_in(e, keys)))}"


def _node_for(shard: Shard, slowness: float) -> str:
    """The sentence on what node a large solve needs."""
    plan, cores = shard.plan, shard.plan.ranks * shard.plan.threads
    whole, held, disk = map(
        readable_bytes, (plan.memory, plan.memory - plan.spillable, plan.spillable)
    )
    spilled = f", or with {held} and {disk} of scratch disk" if plan.spillable else ""
    return (
        f"{shard.name}: each solve needs a node with {whole} of memory{spilled}, "
        f"and takes {readable_seconds(slowness * shard.seconds_each(cores))} "
        f"on {cores} cores. That is an estimate, from runs up to L = 24 on 2 cores"
    )


def plan(study: Study) -> Iterator[str]:
    """The lines of `entspec plan`. Times are for cores like this one, judged by its dgemm."""
    everything, figures = shards(study), study.figures
    gflops, cores = cost.dgemm_gflops(), runtime.cores()
    slowness = (1 + cost.REFERENCE_GFLOPS / gflops) / 2  # half of the work runs at dgemm's speed
    others = [key for key in KEYS if key not in ("length", "disorder", "solver", "states")]
    keys = varying([e for e, _ in study.distinct.values()], [*others, "seed"])
    row = "{:<38}{:>13}{:>7}{:>6} {:>10}{:>13}{:>10}  {}".format
    yield from (text for _, text in inputs_read(study))
    titles = "ensemble", "realizations", "states", "jobs", "core time", "memory/rank", "disk", ""
    yield row(*titles).rstrip()
    jobs, peak, disk = 0, 0.0, 0.0
    notes: list[str] = []
    methods: dict[str, set[int]] = {}  # with the lengths that each serves
    total = (len(figures) + 2) * SECONDS_PER_FIGURE  # gathering and the verdicts take as long
    for name, group in groupby(everything, lambda shard: shard.name):
        e, parts = study.distinct[name][0], list(group)
        todo = [shard for shard in parts if not is_done(shard)]
        notes += {f"{name} {reason_to_redo(shard)}" for shard in todo if shard.path.exists()}
        seconds = sum(
            s.core_seconds * slowness + s.ranks(cores) * cost.PROCESS_SECONDS for s in todo
        )
        if todo and todo[0].is_large:
            notes.append(_node_for(todo[0], slowness))
        jobs += len(todo)
        total += seconds
        disk += disk_bytes(e)
        peak = max([peak, *(shard.ranks(cores) * shard.bytes_per_rank for shard in todo)])
        yield row(
            *(name, e.realizations, e.request.states, len(todo)),
            readable_seconds(seconds) if todo else "done",
            *map(readable_bytes, (parts[0].bytes_per_rank, disk_bytes(e))),
            as_text(values_of(e, _set_in(e, keys))),
        ).rstrip()
        space = "" if isinstance(e.space, SzSpace) else f"; space: {e.space}"
        methods.setdefault(f"{parts[0].plan}{space}", set()).add(e.length)
    for method, lengths in methods.items():
        yield f"method at L = {', '.join(map(str, sorted(lengths)))}: {method}"
    yield from notes
    yield from added.solved_afresh(study.folder, [e for e, _ in study.distinct.values()])
    yield from (text for _, text in faster_solvers(study))
    yield ""
    yield f"jobs:        {jobs} to solve, then gathering, {len(figures)} figures and the verdicts"
    yield f"core-hours:  {total / 3600:.3g}, on cores like this one ({gflops:.0f} GFLOP/s in dgemm)"
    yield f"peak memory: {readable_bytes(max(peak, cost.PROCESS_BYTES))} for the largest job"
    yield f"disk:        {readable_bytes(disk + _BYTES_PER_FIGURE * len(figures))}"
    yield f"figures:     {', '.join(figures) or 'none applies'}"
    yield from left_out(study)
