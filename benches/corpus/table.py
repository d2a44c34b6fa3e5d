"""What all the benchmarks share: the command under test, and Markdown tables."""
import os
from pathlib import Path

BICD: list[str | Path] = [os.environ.get("BICD", "cargo-bicd"), "bicd"]
Crates = list[tuple[str, str]]


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def heading(*cells: str) -> None:
    row(*cells)
    row(*("---" for _ in cells))
