"""What the benchmarks share: building as a user would, timing whole processes, and printing tables."""
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
BUILD = ROOT / "build"
PROGRAMS = BUILD / "perf"
WARPLINE = BUILD / "warpline"
RUNS = int(os.environ.get("RUNS", "5"))

Command = Sequence[object]


@dataclass
class Timing:
    seconds: float
    resident_mb: float
    stats: dict[str, Any]


def quietly(*command: object) -> None:
    done = subprocess.run([str(word) for word in command], capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stdout + done.stderr)


def build() -> None:
    """Builds and installs warpline, then the programs here against that installation."""
    quietly(ROOT / "tools/build", "warpline_command")
    quietly("cmake", "--install", BUILD, "--prefix", BUILD / "prefix")
    quietly("cmake", "-S", ROOT / "perf", "-B", PROGRAMS, "-DCMAKE_BUILD_TYPE=Release",
            "-DCMAKE_CXX_FLAGS=-march=native", f"-DCMAKE_PREFIX_PATH={BUILD / 'prefix'}")
    quietly("cmake", "--build", PROGRAMS, "--parallel", os.cpu_count())


def mpirun(ranks: int) -> list[object]:
    as_root = ["--allow-run-as-root"] if os.geteuid() == 0 else []
    return ["mpirun", *as_root, "-n", ranks, "--mca", "btl", "self,vader", "--mca", "oob_tcp_if_include", "lo"]


def run(command: Command) -> Timing:
    """The word STATS stands for a statistics file. Without it, standard output is read as JSON."""
    with tempfile.TemporaryDirectory() as scratch:
        stats, usage, out = (Path(scratch) / name for name in ("stats.json", "usage", "out"))
        words = [str(stats if word == "STATS" else word) for word in command]
        start = time.perf_counter()
        with out.open("w") as sink:
            done = subprocess.run(["/usr/bin/time", "-f", "%M", "-o", str(usage), *words], stdout=sink,
                                  stderr=subprocess.PIPE, stdin=subprocess.DEVNULL, text=True)
        seconds = time.perf_counter() - start
        if done.returncode:
            sys.exit(f"{' '.join(words)}: status {done.returncode}\n{done.stderr}")
        result = json.loads((stats if "STATS" in command else out).read_text())
        return Timing(seconds, int(usage.read_text()) * 1024 / 1e6, result)


def medians(commands: Sequence[Command], runs: int = RUNS) -> list[Timing]:
    """Runs the commands in alternation, and gives each one's run of median time."""
    rounds = [[run(command) for command in commands] for _ in range(runs)]
    result = []
    for timings in zip(*rounds):
        middle = statistics.median_low(timing.seconds for timing in timings)
        result.append(next(timing for timing in timings if timing.seconds == middle))
    return result


def simulation(*words: object) -> list[object]:
    return [WARPLINE, "run", *words, "--stats", "STATS"]


def require_same(timings: Iterable[Timing], key: str) -> None:
    values = {timing.stats[key] for timing in timings}
    if len(values) != 1:
        sys.exit(f"the runs disagree on {key}: {values}")


def heading(title: str, *columns: str) -> None:
    print(f"\n{title}\n")
    row(*columns)
    row(*["---"] * len(columns))


def row(*cells: object) -> None:
    print("| " + " | ".join(f"{cell:.2f}" if isinstance(cell, float) else str(cell) for cell in cells) + " |",
          flush=True)


def selected(name: str) -> bool:
    """Whether the command line asks for this part; with no arguments it asks for all."""
    return len(sys.argv) < 2 or name in sys.argv[1:]
