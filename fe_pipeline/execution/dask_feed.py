"""Feeds tasks to a Dask scheduler through a bounded window, and gathers their outcomes."""

import pickle
import time
import uuid
from collections import Counter
from collections.abc import Callable
from concurrent.futures import CancelledError
from contextlib import suppress
from itertools import count, islice

from distributed import Client, Future, KilledWorker

from fe_pipeline.errors import InputError, RunError
from fe_pipeline.execution.dask_task import end_run, run_isolated
from fe_pipeline.execution.isolation import Outcome
from fe_pipeline.execution.work import Outcomes, Work

POLL_S, CENSUS_S, PATIENCE_S = 0.05, 1.0, 5.0
TASKS_A_THREAD = 2
SUBMISSIONS = 3  # Dask itself lets each of them outlive three workers

# Called every second with the threads that are connected and the tasks that are left.
Tend = Callable[[int, int], None]


def feed(client: Client, work: Work, tend: Tend, limit: int | None = None) -> Outcomes:
    """A lost worker is never a task's outcome: the task is run again, or else left not run."""
    window, left, next_census, size = _Window(client, work), work.count, 0.0, 0
    try:
        while left > len(window.abandoned):
            if time.monotonic() > next_census:
                threads = _threads(client)
                tend(threads, left)
                size = min(TASKS_A_THREAD * max(threads, 1), limit or work.count)
                next_census = time.monotonic() + CENSUS_S
            window.fill(size)
            for finished in window.collect():
                left -= 1
                yield finished
            time.sleep(POLL_S)
    finally:
        window.close()
    if window.abandoned:
        raise RunError(
            f"{len(window.abandoned)} experiments, such as {window.abandoned[0]}, lost every "
            "worker that took them, and are left not run; give the workers more time or memory"
        )


class _Window:
    def __init__(self, client: Client, work: Work) -> None:
        self._client, self._timeout = client, work.settings.timeout_s
        self._waiting, self._run, self._order = iter(work.tasks), uuid.uuid4().hex, count()
        self._flying: dict[str, tuple[Future, bytes, int]] = {}
        self._losses: Counter[str] = Counter()
        self.abandoned: list[str] = []

    def fill(self, size: int) -> None:
        for key, task in islice(self._waiting, max(size - len(self._flying), 0)):
            self._submit(key, pickle.dumps(task), -next(self._order))

    def collect(self) -> Outcomes:
        for key in [key for key, (future, *_) in self._flying.items() if future.done()]:
            if outcome := self._outcome(key):
                del self._flying[key]
                yield key, outcome

    def close(self) -> None:
        """Best effort: the scheduler may be what was lost."""
        client, futures = self._client, [future for future, *_ in self._flying.values()]

        async def withdraw() -> None:
            await client.cancel(futures, asynchronous=True)
            await client.run(end_run, self._run, on_error="ignore")

        with suppress(Exception):
            client.sync(withdraw, callback_timeout=PATIENCE_S)

    def _submit(self, key: str, message: bytes, priority: int) -> None:
        name = f"experiment-{uuid.uuid4().hex}"
        arguments = self._run, message, self._timeout
        try:
            future = self._client.submit(run_isolated, *arguments, key=name, priority=priority)
        except Exception as error:  # of no finer class, for a client that has lost its scheduler
            raise _lost_scheduler(error) from None
        self._flying[key] = future, message, priority

    def _outcome(self, key: str) -> Outcome | None:
        try:
            return self._flying[key][0].result(PATIENCE_S)
        except TimeoutError:  # its worker has just gone, and Dask runs it again
            pass
        except KilledWorker:
            self._again(key)
        except (InputError, RunError):
            raise
        except CancelledError as error:
            raise _lost_scheduler(error) from None
        except Exception as error:
            raise RunError(
                f"the Dask cluster cannot run an experiment ({type(error).__name__}: {error}); "
                "its scheduler and workers need the same fe-pipeline and Dask as this machine"
            ) from None
        return None

    def _again(self, key: str) -> None:
        _, message, priority = self._flying.pop(key)
        self._losses[key] += 1
        if self._losses[key] < SUBMISSIONS:
            self._submit(key, message, priority)
        else:
            self.abandoned.append(key)


def _threads(client: Client) -> int:
    try:
        return sum(client.nthreads().values())
    except Exception as error:
        raise _lost_scheduler(error) from None


def _lost_scheduler(error: BaseException) -> RunError:
    return RunError(
        f"the Dask scheduler was lost or restarted ({type(error).__name__}). "
        "Stored experiments are safe; run the same command again"
    )
