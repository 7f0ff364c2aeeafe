"""Runs workers on threads, with the calling thread as one of them."""

import contextlib
import os
import threading
from collections import Counter
from collections.abc import Callable, Iterator

from sbml_ssa._compile.machine import lane_count
from sbml_ssa._compile.program import Program
from sbml_ssa._ensemble.worker import LaneWorker, SingleWorker, Worker
from sbml_ssa._methods.base import Engine, LaneEngine, Method

_MOST_IDLE_SLOTS = 10**6  # larger workers are not worth keeping


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _engine(program: Program, method: Method) -> Engine | LaneEngine:
    return program.kept(("engine", method), lambda: method._prepare(program))


def new_worker(program: Program, method: Method, width: int) -> Worker:
    engine = _engine(program, method)
    return SingleWorker(program, engine) if isinstance(engine, Engine) else LaneWorker(program, engine, width)


@contextlib.contextmanager
def hired(program: Program, method: Method, runs: int, threads: int) -> Iterator[list[Worker]]:
    """Workers for a job. They are kept for later calls, unless this one fails."""
    width = 1 if isinstance(_engine(program, method), Engine) or runs <= threads else lane_count()
    idle: list[Worker] = program.kept(("idle", method, width), list)
    workers: list[Worker] = []
    while len(workers) < min(threads, -(-runs // width)):
        try:
            workers.append(idle.pop())
        except IndexError:
            workers.append(new_worker(program, method, width))
    with _assisted(workers[: threads - len(workers)]):
        yield workers
    if is_worth_keeping(program):
        idle += workers


@contextlib.contextmanager
def _assisted(workers: list[Worker]) -> Iterator[None]:
    """Give each a spare thread, if its method has a use for one."""
    is_over = threading.Event()

    def assist(step: Callable[[], None]) -> None:
        while not is_over.is_set():
            step()

    for worker in workers:
        if worker.assist:
            threading.Thread(target=assist, args=(worker.assist,), daemon=True).start()
    try:
        yield
    finally:
        is_over.set()


def is_worth_keeping(program: Program) -> bool:
    """Of its workers, between calls."""
    return len(program.memory) + program.bare_network.channels <= _MOST_IDLE_SLOTS


def release(workers: list[Worker], statistics: Counter[str]) -> None:
    for worker in workers:
        statistics.update(worker.release())


def work_together(workers: list[Worker], report: Callable[[float], None]) -> None:
    """Until no run is left. `report` is told the number of runs done, several times a second."""
    errors: list[BaseException] = []

    def work(worker: Worker) -> None:
        try:
            while not errors and worker.work():
                pass
        except BaseException as error:
            errors.append(error)

    threads = [threading.Thread(target=work, args=(worker,), daemon=True) for worker in workers[1:]]
    try:
        for thread in threads:
            thread.start()
        while not errors and workers[0].work():
            report(sum(worker.progress() for worker in workers))
        for thread in threads:
            thread.join(0.1)
            while thread.is_alive():
                report(sum(worker.progress() for worker in workers))
                thread.join(0.1)
    except BaseException as error:
        errors.append(error)  # stops the others, each of which holds on to its own memory
        raise
    if errors:
        raise errors[0]
