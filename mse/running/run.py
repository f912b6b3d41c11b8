"""Run a trial into a folder, doing only what the folder lacks."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from mse.errors import MseError
from mse.notices import notice, progress
from mse.results.stored import Results
from mse.running.batch import Batch, TwinFailure
from mse.running.compiling import compile_aloud
from mse.running.cost import check_disk
from mse.running.encoding import Order, deliver_shards
from mse.running.tasks import Task, check_size, plan, shard_size, simulations
from mse.running.workers.choice import check_choice, open_pool
from mse.running.workers.pool import Pool, WorkersDied
from mse.store.claim import claim
from mse.store.description import describe
from mse.store.reads import changed_files
from mse.store.shards import grouped
from mse.store.writer import Writer
from mse.trial import Trial


def prepare(trial: Trial) -> Batch:
    """The trial with its twin, refused if it is too large or has nothing to measure."""
    batch = Batch(trial.with_twin())
    check_size(batch.trial)
    if not trial.statistics:
        raise MseError(f"trial {trial.name} has no statistics; give it at least one")
    _ = batch.watch  # before any of the trial's code can read a file and remember it
    return batch


def run_into_folder(
    trial: Trial,
    out: str | os.PathLike[str] | None,
    overwrite: bool = False,
    workers: int | Pool | None = None,
    scheduler: str | None = None,
    client: Any = None,
) -> Results:
    """As `run`, but candidates that fail are only recorded in the results."""
    check_choice(workers, scheduler, client)
    batch = prepare(trial)
    slow = compile_aloud(batch)
    description = describe(batch.trial, batch.first)
    description.manifest["witness"] = batch.witness.record()
    asked = None if out is None else Path(out).expanduser()
    with claim(asked, description.manifest, overwrite) as (folder, manifest), ExitStack() as stack:
        writer = Writer(folder, manifest, changed_files(folder, description.manifest))
        done = _stored_ranges(batch.trial, writer)
        total = simulations(batch.trial)
        finished = sum(len(span) for spans in done.values() for span in spans)
        check_disk(batch, total - finished, folder)
        if writer.damaged:
            notice(f"Damaged shards in {folder} will be made again: {writer.damaged}.")
        if finished:
            notice(f"{folder} already holds {finished:,} of the {total:,} simulations.")
        if finished == total:
            with _writing(writer, description.definitions):
                writer.finish()
        else:
            pool = stack.enter_context(open_pool(workers, scheduler, client, trial.cluster))
            size = shard_size(batch.trial, trial.replicates, slow)
            tasks = plan(batch.trial, range(trial.replicates), size, done)
            # The workers are stopped first, so that none is still writing during the tidying.
            with _writing(writer, description.definitions), stack:
                perform(tasks, batch, pool, writer, total, finished)
                writer.finish(pool.map)
        return Results(folder)


def _stored_ranges(trial: Trial, writer: Writer) -> dict[tuple[int, str], list[range]]:
    labels = {writer.keys[candidate.label]: candidate.label for candidate in trial.candidates}
    return {
        (scenario, labels[key]): [range(shard.start, shard.stop) for shard in shards]
        for (scenario, key), shards in grouped(writer.shards).items()
        if key in labels
    }


@contextmanager
def _writing(writer: Writer, definitions: dict[str, bytes]) -> Iterator[None]:
    """If the work is cut short, still try to leave a summary of what is there."""
    try:
        writer.begin(definitions)
        try:
            yield
        except BaseException as error:
            with suppress(OSError):
                writer.finish(stopped=str(error) if isinstance(error, TwinFailure) else None)
            raise
    except OSError as error:
        raise MseError(
            f"cannot write to {writer.folder}: {error.strerror or error}; what is finished is "
            "kept, so mend that and run it again"
        ) from error
    except KeyboardInterrupt:
        notice(f"Interrupted. What is finished is kept in {writer.folder}; run it again to go on.")
        raise
    finally:
        writer.tidy()


def perform(
    tasks: list[Task], batch: Batch, pool: Pool, writer: Writer, total: int, finished: int
) -> None:
    """Results come in order, so a candidate's first failure is the same whoever does the work."""
    failed: set[str] = set()
    wanted = (
        replace(task, labels=tuple(label for label in task.labels if label not in failed))
        for task in tasks
    )
    order = Order(batch, writer.keys, writer.folder.resolve(), writer.inbox)
    with progress("simulations", total, finished) as advance:
        deliveries = pool.map(deliver_shards, wanted, order)
        for task in tasks:
            try:
                made = next(deliveries)
            except WorkersDied as error:
                raise MseError(f"{error}. The task was {task.in_words(batch.trial)}") from error
            for label in task.labels:
                shard = order.shard(task, label)
                if label in failed:
                    writer.discard(shard)
                elif label in made.failures:
                    failed.add(label)
                    writer.fail(label, made.failures[label])
                    notice(f"{label} has failed. The other candidates go on.")
                else:
                    writer.add(shard, made.files.get(label, {}), made.estimates.get(label))
            del made  # so that the next can take its memory
            advance(task.simulations)
        next(deliveries, None)  # which lets the pool tidy up
