#!/usr/bin/env python3
"""Replications, and the coverage of their intervals. Arguments pick parts: speed, coverage."""
import subprocess

from timing import PROGRAMS, build, heading, medians, require_same, row, selected, simulation


def speed() -> None:
    heading("Replications", "Runs", "One core s", "Two cores s", "Speed-up", "Resident MB")
    for runs, model in ((40, "queues --stations 8 --end 20000"), (1000, "phold --lps 2 --end 2"),
                        (10000, "phold --lps 2 --end 2")):
        one, two = timings = medians([simulation(*model.split(), "--replications", runs, "--threads", threads)
                                      for threads in (1, 2)])
        require_same(timings, "digest")
        row(f"{runs} of `{model}`", one.seconds, two.seconds, one.seconds / two.seconds, round(two.resident_mb))


def coverage() -> None:
    subprocess.run([PROGRAMS / "coverage"], check=True)


if __name__ == "__main__":
    build()
    for part in (speed, coverage):
        if selected(part.__name__):
            part()
