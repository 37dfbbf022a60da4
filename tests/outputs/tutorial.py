"""Runs a page of the manual from its own text, in the current folder.

usage: tutorial.py PAGE.md

A block marked `file=NAME` is saved, and an `sh` block is run. Each line of a `text` block must be
among the lines that the last `sh` block printed, with its numbers within 2%. `...` stands for
a word, or at the end of a line for the rest.
"""

import math
import re
import subprocess
import sys
from pathlib import Path


def same_word(shown: str, printed: str) -> bool:
    try:
        return math.isclose(float(shown), float(printed), rel_tol=0.02)
    except ValueError:
        return shown in (printed, "...")


def same_line(shown: str, printed: str) -> bool:
    expected, found = shown.split(), printed.split()
    if expected[-1] == "...":
        expected, found = expected[:-1], found[: len(expected) - 1]
    return len(expected) == len(found) and all(map(same_word, expected, found))


def run(page: Path) -> int:
    """Returns the number of lines that were compared."""
    printed, compared = "", 0
    for info, body in re.findall(
        r"^```(.*)\n((?:.*\n)*?)```$", page.read_text(), re.MULTILINE
    ):
        if "file=" in info:
            Path(info.split("file=")[1]).write_text(body)
        elif info == "sh":
            done = subprocess.run(
                ["bash", "-ec", body],
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                text=True,
                check=False,
            )
            printed = done.stdout
            assert done.returncode == 0, f"{body}failed:\n{printed}"
        elif info == "text":
            for shown in filter(str.strip, body.splitlines()):
                found = any(same_line(shown, line) for line in printed.splitlines())
                assert found, (
                    f"the page shows\n{shown}\nbut the program printed\n{printed}"
                )
                compared += 1
    return compared


if __name__ == "__main__":
    lines = run(Path(sys.argv[1]))
    assert lines > 0
    print(f"tutorial: {lines} lines of output ok")
