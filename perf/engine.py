#!/usr/bin/env python3
"""The engine against the yardstick. Arguments pick parts: a workload's name, timescales, conservative, ranks,
latency."""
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


def latency() -> None:
    heading("Million events a second on two ranks", "Workload", "Latency, ms", "Best fixed window", "Its rate",
            "Default flags", "--balance off", "--speculate always")
    for name, widths in (("standard", (2, 5, 10, 20)), ("large", (0.01, 0.03, 0.1))):
        for microseconds in (100, 1000):
            slow = [*mpirun(2), "env", f"LATENCY_US={microseconds}", f"LD_PRELOAD={PROGRAMS}/libslow_network.so"]
            choices = [*(f"--window {width}" for width in widths), "", "--balance off", "--speculate always"]
            timings = medians([[*slow, *phold(name, "--threads", 1, *flags.split())] for flags in choices],
                              min(RUNS, 3))
            require_same(timings, "digest")
            rates = [timing.stats["committed_events"] / timing.stats["wall_seconds"] / 1e6 for timing in timings]
            best, width = max(zip(rates, widths))
            row(name, microseconds / 1000, width, best, *rates[len(widths):])


if __name__ == "__main__":
    build()
    if any(map(selected, WORKLOADS)):
        workloads()
    for part in (timescales, conservative, ranks, latency):
        if selected(part.__name__):
            part()
