"""Open the pool that the user asked for. Each kind is imported only if it is chosen."""

from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext
from typing import Any

from mse.errors import MseError
from mse.running.workers.pool import Pool


def open_pool(
    workers: int | Pool | None = None,
    scheduler: str | None = None,
    client: Any = None,
    cluster: Mapping[str, Any] | None = None,
) -> AbstractContextManager[Pool]:
    """Local processes, a scheduler's or a client's workers, or else threads in this process.

    `cluster` is the section of a trial file that asks for batch jobs. The others take precedence.
    A pool given as `workers` is used and left open.
    """
    check_choice(workers, scheduler, client)
    if isinstance(workers, Pool):
        return nullcontext(workers)
    if workers is not None:
        from mse.running.workers.processes import ProcessPool

        return ProcessPool(workers)
    if client is not None:
        from mse.running.workers.remote import RemotePool

        return nullcontext(RemotePool(client))
    if scheduler is not None:
        from mse.running.workers.remote import connect

        return connect(scheduler)
    if cluster:
        from mse.running.workers.jobs import submit_jobs

        return submit_jobs(cluster)
    from mse.running.workers.threads import ThreadPool

    return ThreadPool()


def check_choice(workers: int | Pool | None, scheduler: str | None, client: Any) -> None:
    """Refuse a choice of workers that cannot be met, without starting any."""
    choices = {"workers": workers, "scheduler": scheduler, "client": client}
    given = [name for name, choice in choices.items() if choice is not None]
    if len(given) > 1:
        raise MseError(f"{' and '.join(given)} each say where to run; give only one")
    if client is not None and not hasattr(client, "scheduler_info"):
        raise MseError(
            f"client must be a dask.distributed.Client, not {type(client).__name__}; "
            "give an address as scheduler=..., or wrap a cluster as Client(cluster)"
        )
    if workers is not None and not isinstance(workers, Pool):
        from dask.system import CPU_COUNT

        most = max(16, 4 * CPU_COUNT)
        if isinstance(workers, bool) or not isinstance(workers, int) or not 1 <= workers <= most:
            raise MseError(
                f"workers must be a whole number from 1 to {most} on this machine of "
                f"{CPU_COUNT} cores, not {workers!r}; use a cluster for more"
            )
