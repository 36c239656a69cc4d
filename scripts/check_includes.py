"""Holds the layers of the C core: a file may include its own folder and the layers below it.

Includes must also be free of cycles between modules, a module being a header with its source file.
"""

import graphlib
import re
import sys
from collections import defaultdict
from pathlib import Path

CSRC = Path(__file__).parents[1] / "csrc"
# From the bottom up. Folders on one line are siblings, and do not include each other.
LAYERS = [
    ["include"],
    ["kernel"],
    ["base"],
    ["model"],
    ["ode"],
    ["overdamped", "capacitive", "fokker_planck"],
    ["squid"],
    ["api"],
]
LEVEL = {folder: level for level, folders in enumerate(LAYERS) for folder in folders}


def faults() -> list[str]:
    found = []
    uses = defaultdict(set)
    for path in sorted(CSRC.rglob("*.[ch]")):
        name = path.relative_to(CSRC)
        folder = name.parts[0]
        if {"tests", "CMakeFiles"} & {*name.parts}:
            continue
        if folder not in LEVEL:
            found.append(f"{name} is in no layer")
            continue
        for header in re.findall(r'^#include "(.+)"', path.read_text(), re.MULTILINE):
            places = (place / header for place in (path.parent, CSRC, CSRC / "include"))
            used = next(p for p in places if p.exists()).resolve().relative_to(CSRC.resolve())
            if used.parts[0] != folder and LEVEL[used.parts[0]] >= LEVEL[folder]:
                found.append(f"{name} includes {used}, which is not in a layer below it")
            if used.with_suffix("") != name.with_suffix(""):
                uses[str(name.with_suffix(""))].add(str(used.with_suffix("")))
    try:
        graphlib.TopologicalSorter(uses).prepare()
    except graphlib.CycleError as error:
        found.append(f"a cycle of includes: {' < '.join(error.args[1])}")
    return found


if __name__ == "__main__":
    sys.exit("\n".join(faults()) or None)
