#!/usr/bin/env python3
"""The rollback methods on two threads. Arguments pick parts: networks, saving, bounds."""
from timing import PROGRAMS, ROOT, RUNS, build, heading, medians, require_same, row, selected, simulation

NETWORKS = {"central-server": 10000, "tandem": 40000, "fork-join": 6000}
# Round-robin placement splits these small networks, and a fixed window lets them roll back.
SPLIT = ("--threads", 2, "--balance", "off", "--placement", "round-robin")


def network(name: str, *flags: object) -> list[object]:
    return simulation(ROOT / f"examples/networks/{name}.json", "--end", NETWORKS[name], *SPLIT, *flags)


def networks() -> None:
    heading("Methods on the queueing networks", "Network", "Method", "Seconds", "Rolled back", "Remote antimessages",
            "Spared or reused")
    methods = ("--lazy-sending on", "--lazy-sending off", "--cancellation lazy", "--lazy-reevaluation on",
               "--back-forward on", "--risk-free on", "--sync sequential")
    for name in NETWORKS:
        timings = medians([network(name, "--window", 2, *method.split()) for method in methods], min(RUNS, 3))
        require_same(timings, "digest")
        for method, timing in zip(methods, timings):
            stats = timing.stats
            row(name, f"`{method}`", timing.seconds, stats["rolled_back_events"], stats["remote_antimessages"],
                stats["spared_events"] + stats["reused_messages"])


def saving() -> None:
    methods = ("copy", "periodic", "incremental", "reverse")
    heading("Seconds against state size", "Bytes", *methods)
    for size in (64, 1024, 16384, 65536):
        timings = medians([[PROGRAMS / "saving", "--bytes", size, "--end", 300, "--threads", 2, "--balance", "off",
                            "--state-saving", method, "--stats", "STATS"] for method in methods], min(RUNS, 3))
        require_same(timings, "digest")
        row(size, *(timing.seconds for timing in timings))


def bounds() -> None:
    heading("The queue bound on the tandem network, with no window", "Bound", "Seconds", "Rollbacks", "Rolled back",
            "Sendbacks")
    limits = (4, 16, 64, 256)
    timings = medians([network("tandem", "--window", "none", "--event-window", 1000, "--end", 10000, "--queue-bound",
                               limit) for limit in limits], min(RUNS, 3))
    require_same(timings, "digest")
    for limit, timing in zip(limits, timings):
        row(limit, timing.seconds, *(timing.stats[key] for key in ("rollbacks", "rolled_back_events", "sendbacks")))


if __name__ == "__main__":
    build()
    for part in (networks, saving, bounds):
        if selected(part.__name__):
            part()
