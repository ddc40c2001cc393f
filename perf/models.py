#!/usr/bin/env python3
"""The bundled models and Cell-DEVS. Arguments pick parts: speedups, cdpp, loading, growth, lightweight, modes."""
import os
import random
import tempfile
from pathlib import Path

from timing import ROOT, RUNS, build, heading, medians, require_same, row, selected, simulation

SEQUENTIAL = ("--sync", "sequential")
PAPER_MODELS = ("fire --size 300", "watershed --size 200 --end 3600000", "synth --size 256 --end 5000")


def speedups() -> None:
    heading("Two threads against the sequential kernel", "Model", "Sequential s", "Speed-up", "Rolled back %", "MB")
    for model in ("queues --end 8000", "predator-prey --end 200", "ising --size 1024", "fire --size 1000",
                  "sir --people 500000", "life --size 1000 --end 5000"):
        alone, both = timings = medians([simulation(*model.split(), *SEQUENTIAL), simulation(*model.split())])
        require_same(timings, "digest")
        row(f"`{model}`", alone.seconds, alone.seconds / both.seconds,
            100 * both.stats["rolled_back_events"] / both.stats["executed_events"], round(both.resident_mb))


def cdpp() -> None:
    """The public models may not be copied here, so they are timed only if they lie beside the project.

    BASELINE names another build's command to compare with.
    """
    folder = ROOT.parent / "shared/cell-devs/speed"
    if not folder.exists():
        return
    others = [os.environ["BASELINE"]] if "BASELINE" in os.environ else []
    heading("Two CD++ models", "Model", "Sequential s", "Two threads s", *others)
    for name, end in (("life100.ma", 10000), ("fire300.ma", 360000000)):
        model = simulation(folder / name, "--end", end)
        timings = medians([[*model, *SEQUENTIAL], model, *([other, *model[1:]] for other in others)], 3 * RUNS)
        require_same(timings, "digest")
        row(name, *(f"{timing.seconds:.3f}" for timing in timings))


def cell_spaces(count: int) -> str:
    """A chain of small spaces, each with rules of its own."""
    lines = ["[top]", *(f"components : s{index}" for index in range(count)),
             *(f"link : out@s{index - 1} in@s{index}" for index in range(1, count))]
    for index in range(count):
        lines += [f"[s{index}] type : cell dim : (4,4) delay : transport border : wrapped defaultDelayTime : 10",
                  f"neighbors : (0,0) (0,1) initialValue : 0 localTransition : r{index} in : in out : out",
                  f"link : in in@s{index}(0,0) link : out@s{index}(3,3) out",
                  f"[r{index}] rule : 1 10 {{ (0,1) = 1 }} rule : {{ (0,0) }} 10 {{ t }}"]
    return "\n".join(lines)


def edge_list(count: int, prefix: str) -> str:
    """Random, with five edges for each node."""
    draw = random.Random(1).randrange
    return "from,to\n" + "".join(f"{prefix}{draw(count // 5)},{prefix}{draw(count // 5)}\n" for _ in range(count))


def loading() -> None:
    heading("Seconds of the whole process, with --end 0 on one thread", "Input", "Size", "Seconds", "Ten times", "MB")
    graph = ("sir", "--placement", "block", "--graph")
    for title, size, text_of, name, words in (
            ("Cell spaces", 1000, cell_spaces, "model.ma", ()),
            ("Edges between ids", 500_000, lambda count: edge_list(count, ""), "ids.csv", graph),
            ("Edges between names", 500_000, lambda count: edge_list(count, "person "), "names.csv", graph)):
        with tempfile.TemporaryDirectory() as scratch:
            paths = {count: Path(scratch) / f"{count}-{name}" for count in (size, 10 * size)}
            for count, path in paths.items():
                path.write_text(text_of(count))
            small, large = medians([simulation(*words, path, "--end", 0, *SEQUENTIAL) for path in paths.values()])
        row(title, size, small.seconds, large.seconds, round(large.resident_mb))


def growth() -> None:
    heading("Ten times the cells", "Side", "Loading s", "20 generations s", "MB")
    for side in (632, 2000):
        set_up, running = medians([simulation("life", "--size", side, "--end", end) for end in (0, 2000)],
                                  min(RUNS, 3))
        row(side, set_up.seconds, running.seconds - set_up.seconds, round(running.resident_mb))


def lightweight() -> None:
    heading("Seconds under Time Warp on two threads, by what an LP is", "Model", "Sequential", "A partition",
            "One model", "One model, copied")
    for model, flag in (("fire --size 100", "--tile"), ("watershed --size 64 --end 1800000", "--tile"),
                        ("synth --size 100 --end 1000", "--tile"), ("devstone --width 60 --depth 60", "--partition")):
        common = [*model.split(), "--balance", "off", "--speculate", "always"]
        timings = medians([simulation(*model.split(), *SEQUENTIAL), simulation(*common), simulation(*common, flag, 1),
                           simulation(*common, flag, 1, "--state-saving", "copy")], min(RUNS, 3))
        row(f"`{model}`", *(timing.seconds for timing in timings))


def modes() -> None:
    names = ("sequential", "optimistic", "lbts", "glm", "cmb")
    heading("Seconds in each mode on two threads, and null messages for each event", "Model", *names)
    for model in PAPER_MODELS:
        timings = medians([simulation(*model.split(), "--sync", name) for name in names], min(RUNS, 3))
        require_same(timings, "digest")
        row(f"`{model}`", *(timing.seconds for timing in timings[:2]),
            *(f"{timing.seconds:.2f} ({timing.stats['null_message_ratio']:.2f})" for timing in timings[2:]))


if __name__ == "__main__":
    build()
    for part in (speedups, cdpp, loading, growth, lightweight, modes):
        if selected(part.__name__):
            part()
