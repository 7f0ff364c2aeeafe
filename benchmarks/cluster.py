"""What a Dask cluster costs: one job on local threads, and on as many worker processes of this machine.

python benchmarks/cluster.py [--seconds 60] [--rounds 1] [--workers N]
"""

import argparse
import functools
import time
from collections.abc import Iterator

import numpy as np
from _timing import ENDS, WORKLOADS, interleaved, print_machine, print_table
from distributed import Client, LocalCluster

import sbml_ssa as ssa
from sbml_ssa._ensemble.team import available_cores

JOBS = [("vilar", "moments"), ("vilar", "paths")]


def rows(client: Client, options: argparse.Namespace) -> Iterator[list[object]]:
    for name, keep in JOBS:
        job = functools.partial(
            ssa.simulate, ssa.load(WORKLOADS / f"{name}.xml"), ENDS[name], keep=keep, seed=1
        )
        places = {"threads": {"threads": options.workers}, "cluster": {"client": client}}
        trial = 128 * options.workers
        here, there = (job(runs=trial, **place) for place in places.values())  # this also compiles
        assert all(np.array_equal(here.mean(species), there.mean(species)) for species in here)
        began = time.perf_counter()
        job(runs=trial, **places["threads"])
        runs = int(trial * options.seconds / (time.perf_counter() - began))
        calls = {where: functools.partial(job, runs=runs, **place) for where, place in places.items()}
        local, spread = interleaved(calls, options.rounds).values()
        yield [name, keep, f"{runs:,}", f"{local:.1f}", f"{spread:.1f}", f"{spread / local - 1:+.1%}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=60, help="the length of each job")
    parser.add_argument("--rounds", type=int, default=1)
    parser.add_argument("--workers", type=int, default=available_cores())
    options = parser.parse_args()
    print_machine()
    with (
        LocalCluster(
            n_workers=options.workers,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        ) as cluster,
        Client(cluster) as client,
    ):
        print_table(
            ["Model", "Kept", "Runs", "Threads (s)", "Cluster (s)", "Overhead"], rows(client, options)
        )


if __name__ == "__main__":
    main()
