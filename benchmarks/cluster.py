"""What a Dask cluster costs: one job on local threads, and on as many worker processes of this machine.

python benchmarks/cluster.py [--seconds 60] [--rounds 1] [--keep moments] [--workers N]

Starting the cluster and compiling are not timed. No cluster is up while the threads are, since an idle one
takes time too.
"""

import argparse
import contextlib
import functools
import time
from collections.abc import Callable, Iterator

import numpy as np
from _timing import ENDS, WORKLOADS, print_machine, print_table
from distributed import Client, LocalCluster

import sbml_ssa as ssa
from sbml_ssa._ensemble.team import available_cores

WORKLOAD = "vilar"


@contextlib.contextmanager
def local_cluster(workers: int) -> Iterator[Client]:
    with (
        LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        ) as cluster,
        Client(cluster) as client,
    ):
        yield client


def timed(job: Callable[..., ssa.Result], runs: int, warm_up: int) -> tuple[float, ssa.Result]:
    job(runs=warm_up)
    began = time.perf_counter()
    result = job(runs=runs)
    return time.perf_counter() - began, result


def rows(options: argparse.Namespace) -> Iterator[list[object]]:
    model = ssa.load(WORKLOADS / f"{WORKLOAD}.xml")
    job = functools.partial(ssa.simulate, model, ENDS[WORKLOAD], keep=options.keep, seed=1, progress=False)
    on_threads, few = functools.partial(job, threads=options.workers), 128 * options.workers
    runs = int(few * options.seconds / timed(on_threads, few, few)[0])
    for _ in range(options.rounds):
        local, here = timed(on_threads, runs, few)
        with local_cluster(options.workers) as client:
            spread, there = timed(functools.partial(job, client=client), runs, few)
        assert all(np.array_equal(here.mean(species), there.mean(species)) for species in here)
        yield [
            WORKLOAD,
            options.keep,
            f"{runs:,}",
            f"{local:.1f}",
            f"{spread:.1f}",
            f"{spread / local - 1:+.1%}",
        ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=60, help="the length of the job")
    parser.add_argument("--rounds", type=int, default=1)
    parser.add_argument("--keep", choices=["moments", "paths"], default="moments")
    parser.add_argument("--workers", type=int, default=available_cores())
    options = parser.parse_args()
    print_machine()
    print_table(["Model", "Kept", "Runs", "Threads (s)", "Cluster (s)", "Overhead"], rows(options))


if __name__ == "__main__":
    main()
