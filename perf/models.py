#!/usr/bin/env python3
"""The bundled models and Cell-DEVS. Arguments pick parts: speedups, cdpp, growth, lightweight, modes."""
from engine import yardstick
from timing import ROOT, RUNS, build, heading, medians, require_same, row, selected, simulation

SEQUENTIAL = ("--sync", "sequential")
PAPER_MODELS = ("fire --size 300", "watershed --size 200 --end 3600000", "synth --size 256 --end 5000")


def speedups() -> None:
    heading("Two threads against the sequential kernel", "Model", "Sequential s", "Speed-up", "Rolled back %", "MB")
    for model in ("ising --size 1024 --end 30", "queues --end 3000", "predator-prey", "sir --people 500000",
                  "life --size 1000 --end 5000", "fire --size 600", "watershed", "synth", "devstone"):
        alone, both = timings = medians([simulation(*model.split(), *SEQUENTIAL), simulation(*model.split())])
        require_same(timings, "digest")
        row(f"`{model}`", alone.seconds, alone.seconds / both.seconds,
            100 * both.stats["rolled_back_events"] / both.stats["executed_events"], round(both.resident_mb))


def cdpp() -> None:
    """CD++ 4.1.3 takes 11 and 72 times the yardstick's standard run on these, without its set-up."""
    folder = ROOT.parent / "shared/cell-devs/speed"
    if not folder.exists():
        return
    heading("Against CD++", "Model", "Yardstick s", "Our process s", "Times as fast")
    for name, end, multiple in (("life100.ma", 10000, 11), ("fire300.ma", 360000000, 72)):
        base, ours = medians([yardstick("standard"), simulation(folder / name, "--end", end)])
        row(name, base.seconds, f"{ours.seconds:.3f}", round(multiple * base.seconds / ours.seconds))


def growth() -> None:
    heading("Ten times the cells", "Side", "Loading s", "20 generations s", "MB")
    for side in (632, 2000):
        loading, running = medians([simulation("life", "--size", side, "--end", end) for end in (0, 2000)],
                                   min(RUNS, 3))
        row(side, loading.seconds, running.seconds - loading.seconds, round(running.resident_mb))


def lightweight() -> None:
    heading("Lightweight against plain Time Warp, two threads", "Model", "LP", "Seconds", "MB", "States saved",
            "Antimessages")
    for model, flag in (("fire --size 100", "--tile"), ("watershed --size 64 --end 1800000", "--tile"),
                        ("synth --size 100 --end 1000", "--tile"), ("devstone --width 60 --depth 60", "--partition")):
        common = [*model.split(), "--balance", "off"]
        # Plain Time Warp copies an LP's whole state for each event.
        timings = medians([simulation(*common), simulation(*common, flag, 1, "--state-saving", "copy")], min(RUNS, 3))
        for mapping, timing in zip(("partition", "one model"), timings):
            row(f"`{model}`", mapping, timing.seconds, round(timing.resident_mb), timing.stats["states_saved"],
                timing.stats["antimessages"])


def modes() -> None:
    heading("The five modes, two threads", "Model", "Mode", "Seconds", "Blocked s", "MB", "Positive events",
            "Null messages", "Ratio")
    names = ("sequential", "optimistic", "lbts", "glm", "cmb")
    for model in PAPER_MODELS:
        timings = medians([simulation(*model.split(), "--sync", name) for name in names], min(RUNS, 3))
        require_same(timings, "digest")
        for name, timing in zip(names, timings):
            stats = timing.stats
            row(model.split()[0], name, timing.seconds, float(stats["blocked_seconds"]), round(timing.resident_mb),
                stats["positive_events"], stats["null_messages"], float(stats["null_message_ratio"]))


if __name__ == "__main__":
    build()
    for part in (speedups, cdpp, growth, lightweight, modes):
        if selected(part.__name__):
            part()
