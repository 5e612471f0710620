"""Prints the tables of docs/performance.md."""

import os

if hasattr(os, "sched_setaffinity"):  # before any import starts a thread pool
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})

from benchmarks import methods, peers

for table in (peers.table, methods.run_table, methods.growth_table):
    for row in table():
        print(row, flush=True)
    print()
