#!/usr/bin/env python3
"""Checks that each folder includes only itself, the installed headers and the folders on earlier lines."""
import re
import sys
from pathlib import Path

LAYERS = """
engine/base
memory
sched gvt
engine/results engine/transport engine/faults
engine/core
engine/saving engine/messaging
engine/sequential engine/lps
engine/conservative
engine/timewarp
engine/checkpoint engine/report
engine/parallel
engine/job
engine/experiment
engine/cli
engine/c_api
"""
DEPTHS = {folder: depth for depth, line in enumerate(LAYERS.splitlines()) for folder in line.split()}
# What is built on the installed headers sees nothing of the kernel.
CLIENTS: dict[str, set[str]] = {"include": set(), "examples": set(), "models": {"models"}, "tools": {"tools", "models"}}


def folder_of(path: str) -> str:
    parts = path.split("/")
    return "/".join(parts[:2]) if parts[0] == "engine" else parts[0]


def may_include(folder: str, other: str) -> bool:
    if folder in CLIENTS:
        return other == "warpline" or other in CLIENTS[folder]
    return other in ("warpline", folder) or DEPTHS.get(other, len(LAYERS)) < DEPTHS[folder]


def violations(root: Path) -> list[str]:
    found = []
    for top in ["engine", "sched", "memory", "gvt", *CLIENTS]:
        for path in sorted((root / top).rglob("*.[ch]pp")):
            name = path.relative_to(root).as_posix()
            folder = folder_of(name)
            if folder not in DEPTHS and folder not in CLIENTS:
                found.append(f"{name}: it is in none of the layers of .ci/layers.py")
                continue
            for number, line in enumerate(path.read_text().splitlines(), 1):
                include = re.match(r'#include "(.*)"', line)
                if include and not may_include(folder, folder_of(include[1])):
                    found.append(f"{name}:{number}: {folder} may not include {include[1]}")
    return found


if __name__ == "__main__":
    sys.exit("\n".join(violations(Path(__file__).resolve().parent.parent)) or None)
