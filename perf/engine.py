#!/usr/bin/env python3
"""The engine against the yardstick. Arguments pick parts: a workload's name, timescales, conservative, ranks."""
from timing import PROGRAMS, RUNS, Command, build, heading, medians, mpirun, require_same, row, selected

# LPs, events per LP, remote, lookahead, work, end
WORKLOADS = {
    "standard": (8192, 1, 0.25, 0.1, 0, 1000),
    "dense": (1024, 16, 0.25, 0.1, 0, 500),
    "remote": (8192, 1, 1, 0, 0, 1000),
    "tight": (128, 1, 1, 0, 0, 30000),
    "large": (1048576, 2, 0.25, 0.1, 0, 8),
    "coarse": (8192, 1, 0.25, 0.1, 500, 100),
}


def yardstick(name: str, longer: int = 1) -> Command:
    *shape, work, end = WORKLOADS[name]
    return [PROGRAMS / "yardstick", *shape, end * longer, work]


def phold(name: str, *flags: object, longer: int = 1) -> Command:
    *shape, end = WORKLOADS[name]
    return ["env", "PHOLD=" + " ".join(map(str, shape)), PROGRAMS / "phold", "--end", end * longer, "--stats", "STATS",
            *flags]


def workloads() -> None:
    heading("Multiples of the yardstick", "Workload", "Yardstick s", "Sequential", "Default flags",
            "Rolled back %", "MB")
    for name in filter(selected, WORKLOADS):
        base, alone, default = timings = medians([yardstick(name), phold(name, "--sync", "sequential"), phold(name)],
                                                 min(RUNS, 3) if name == "large" else RUNS)
        require_same(timings, "committed_events")
        row(name, base.seconds, base.seconds / alone.seconds, base.seconds / default.seconds,
            100 * default.stats["rolled_back_events"] / default.stats["executed_events"], round(default.resident_mb))


def timescales() -> None:
    heading("Multiples of a binary heap", "Timestamps", "Heap s", "Sequential", "Default flags")
    for spread in ("tied", "two-scales", "shifting"):
        program = [PROGRAMS / "timescales", spread]
        ours = [*program, "--stats", "STATS"]
        base, alone, default = timings = medians([[*program, "heap"], [*ours, "--sync", "sequential"], ours])
        require_same(timings, "committed_events")
        row(spread, base.seconds, base.seconds / alone.seconds, base.seconds / default.seconds)


def conservative() -> None:
    heading("Multiples of the yardstick on standard", "Protocol", "Two threads", "Null messages")
    protocols = ("lbts", "glm", "cmb")
    base, *timings = medians([yardstick("standard"), *(phold("standard", "--sync", sync) for sync in protocols)])
    require_same([base, *timings], "committed_events")
    for sync, timing in zip(protocols, timings):
        row(sync, base.seconds / timing.seconds, timing.stats["null_messages"])


def ranks() -> None:
    heading("Multiples of the yardstick, five times as long, launch included", "Workload", "Two ranks")
    for name in ("standard", "remote"):
        base, job = medians([yardstick(name, 5), [*mpirun(2), *phold(name, "--threads", 1, longer=5)]], min(RUNS, 3))
        require_same([base, job], "committed_events")
        row(name, base.seconds / job.seconds)


if __name__ == "__main__":
    build()
    if any(map(selected, WORKLOADS)):
        workloads()
    for part in (timescales, conservative, ranks):
        if selected(part.__name__):
            part()
