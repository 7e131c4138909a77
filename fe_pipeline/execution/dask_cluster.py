"""The dask backend: the user's scheduler, or else one in this process, on loopback."""

import logging
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from distributed import Client, LocalCluster

from fe_pipeline.errors import RunError
from fe_pipeline.execution.dask_feed import Tend, feed
from fe_pipeline.execution.local import local_workers
from fe_pipeline.execution.work import Outcomes, Work

LOOPBACK = "127.0.0.1"
# Dask serves HTTP even without a dashboard, and by default on every interface.
HTTP_ADDRESS = f"{LOOPBACK}:0"
LONELY_S = 30


def run_on_dask(work: Work) -> Outcomes:
    if address := work.settings.scheduler:
        with quiet_dask(), _connected(address) as client:
            yield from feed(client, work, _remark_on_no_workers(address), limit=work.jobs)
    else:
        with quiet_dask(), own_cluster(LOOPBACK, local_workers(work)) as client:
            yield from feed(client, work, lambda threads, left: None)


@contextmanager
def own_cluster(host: str, threads: int) -> Iterator[Client]:
    """A scheduler and, for `threads`, one worker. Threads suffice: experiments are isolated."""
    with (
        LocalCluster(
            host=host,
            protocol="tcp://",
            n_workers=min(threads, 1),
            threads_per_worker=max(threads, 1),
            processes=False,
            memory_limit=0,
            dashboard_address=HTTP_ADDRESS,
            scheduler_kwargs={"dashboard": False},
            silence_logs=False,
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


@contextmanager
def quiet_dask() -> Iterator[None]:
    """Dask logs a traceback for every lost worker, which is no news here."""
    loggers = [logging.getLogger(name) for name in ("distributed", "distributed.client")]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)


def _connected(address: str) -> Client:
    try:
        return Client(address, set_as_default=False)
    except (OSError, TypeError, RuntimeError) as error:
        raise RunError(f"no Dask scheduler answers at {address} ({error})") from None


def _remark_on_no_workers(address: str) -> Tend:
    last_seen = time.monotonic()

    def tend(threads: int, left: int) -> None:
        nonlocal last_seen
        if threads:
            last_seen = time.monotonic()
        elif time.monotonic() - last_seen > LONELY_S:
            last_seen = float("inf")
            warnings.warn(f"the scheduler at {address} has no workers; waiting", stacklevel=1)

    return tend
