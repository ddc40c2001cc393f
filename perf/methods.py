#!/usr/bin/env python3
"""The papers' experiments. Arguments pick parts: methods, bounds, windows, nulls, saving."""
import json

from timing import BUILD, PROGRAMS, RUNS, build, heading, medians, require_same, row, run, selected, simulation

Station = dict[str, object]

# Round-robin placement splits these small networks, so that they roll back.
SPLIT = ("--threads", 2, "--balance", "off", "--placement", "round-robin")
# Rounds of hashing in an event, and how many times shorter the run is.
WEIGHTS = {"light": (0, 1), "heavy": (2000, 16)}


def central_server(size: int) -> list[Station]:
    disks = [f"disk {index}" for index in range(size - 1)]
    cpu: Station = {"name": "cpu", "service": 0.1, "customers": 4 * size,
                    "routing": {disk: 1 / len(disks) for disk in disks}}
    return [cpu, *({"name": disk, "service": 0.1 * len(disks), "routing": {"cpu": 1}} for disk in disks)]


def tandem(size: int) -> list[Station]:
    line: list[Station] = [{"name": str(index), "service": 0.8, "routing": {str(index + 1): 1}}
                           for index in range(size)]
    line[0]["arrivals"] = 0.8
    line[-1]["routing"] = {"0": 0.2, "exit": 0.8}
    return line


def fork_join(size: int) -> list[Station]:
    stores = [f"store {index}" for index in range(size - 3)]
    return [{"name": "front", "service": 0.2, "customers": 40, "routing": {"split": 1}},
            {"name": "split", "type": "fork", "branches": stores},
            *({"name": store, "service": 2, "servers": 10, "routing": {"merge": 1}} for store in stores),
            {"name": "merge", "type": "join", "routing": {"front": 1}}]


# The stations, and an end that makes about a million events.
NETWORKS = {"central server, 10": (central_server(10), 30000), "tandem, 25": (tandem(25), 20000),
            "tandem, 50": (tandem(50), 10000), "fork and join, 10": (fork_join(10), 12000)}


def network(name: str, weight: str, flags: str) -> list[object]:
    stations, end = NETWORKS[name]
    work, shorter = WEIGHTS[weight]
    path = BUILD / f"{name}.json"
    path.write_text(json.dumps({"transit": 0.05, "stations": stations}))
    return simulation(path, "--end", end / shorter, "--work", work, *SPLIT, *flags.split())


def compare(name: str, choices: list[str], *keys: str) -> None:
    """A row for each choice of flags, with its counts from the run with light events."""
    light, heavy = (medians([network(name, weight, flags) for flags in choices], RUNS) for weight in WEIGHTS)
    require_same(light, "digest")
    require_same(heavy, "digest")
    for flags, fast, slow in zip(choices, light, heavy):
        row(name, f"`{flags}`", fast.seconds, slow.seconds, *(fast.stats[key] for key in keys))


def methods() -> None:
    keys = ("rolled_back_events", "remote_antimessages", "spared_events", "reused_messages", "coasted_events")
    heading("Seconds with each method, in a window of 4", "Network", "Flags", *WEIGHTS, *keys)
    flags = ("", "--lazy-sending on", "--cancellation lazy", "--lazy-reevaluation on", "--back-forward on",
             "--risk-free on", "--sync sequential")
    for name in ("central server, 10", "tandem, 50", "fork and join, 10"):
        compare(name, [f"--window 4 {method}".strip() for method in flags], *keys)


def bounds() -> None:
    heading("Seconds against the queue bound", "Network", "Flags", *WEIGHTS, "rollbacks", "rolled_back_events")
    limits = [*(f"--queue-bound {limit}" for limit in (4, 16, 64, 256)), "--event-window 4096"]
    compare("tandem, 25", [f"--window none {limit}" for limit in limits], "rollbacks", "rolled_back_events")


def windows() -> None:
    heading("Seconds against the window's width", "Network", "Flags", *WEIGHTS, "rolled_back_events", "gvt_rounds")
    widths = [*(f"--window {width}" for width in (0.1, 0.5, 2, 8, 32)), "--speculate always"]
    compare("tandem, 50", widths, "rolled_back_events", "gvt_rounds")


def nulls() -> None:
    protocols = ("lbts", "glm", "cmb")
    heading("Null messages in a ring of 1024 stations, and for each phase", "Partitions", *protocols)
    for partitions in (2, 4, 8, 16, 32):
        counts = [run(simulation("queues", "--end", 50, "--threads", partitions, "--balance", "off", "--placement",
                                 "block", "--sync", sync)).stats for sync in protocols]
        row(partitions, *(f"{of['null_messages']} ({of['null_messages'] / of['sync_rounds']:.0f})" for of in counts))


def saving() -> None:
    methods = ("copy", "periodic", "incremental", "reverse")
    heading("Seconds against state size", "Bytes", *methods)
    for size in (64, 1024, 16384, 65536):
        timings = medians([[PROGRAMS / "saving", "--bytes", size, "--end", 300, "--threads", 2, "--balance", "off",
                            "--state-saving", method, "--stats", "STATS"] for method in methods], min(RUNS, 3))
        require_same(timings, "digest")
        row(size, *(timing.seconds for timing in timings))


if __name__ == "__main__":
    build()
    for part in (methods, bounds, windows, nulls, saving):
        if selected(part.__name__):
            part()
