#!/usr/bin/env python3
"""Count the mutants that a published crate's own tests catch, and those that generated tests catch.

Needs `cargo-mutants` and `cargo-bicd` on the PATH; BICD names another `cargo-bicd` binary.
Each side's results stay in the work folder, and the table shows the latest of both.
"""
import argparse
import json
import os
import re
import shutil
import subprocess
from pathlib import Path

from corpus.crates import download

CRATES = {"hex": "0.4.3", "httpdate": "1.0.4", "lru": "0.12.5", "strsim": "0.11.1"}
# Doctests count for neither side.
TARGETS = {"own": ["--tests"], "generated": ["--test=bicd"]}
TIMEOUT_SECONDS = 5
MEMORY_KIB = 2 << 20


def prepare(name: str, side: str, work: Path) -> Path:
    """A copy of the crate that has only this side's tests, and only the dependencies that they use."""
    crate = work / f"{name}-{side}"
    shutil.rmtree(crate, ignore_errors=True)
    unwanted = ["benches", "examples", "Cargo.lock"] + ([] if side == "own" else ["tests"])
    shutil.copytree(download(name, CRATES[name], work), crate, ignore=shutil.ignore_patterns(*unwanted))
    # Such a test checks the README, and its dependencies would be linked once for every mutant.
    (crate / "tests" / "version-number.rs").unlink(missing_ok=True)
    code = "".join(file.read_text() for file in crate.rglob("*.rs"))

    def is_needed(table: str) -> bool:
        if dependency := re.match(r"\[dev-dependencies\.([\w-]+)\]", table):
            return side == "own" and dependency[1].replace("-", "_") + "::" in code
        path = re.search(r'(?m)^path = "(.*)"', table)
        return not table.startswith("[[") or bool(path and (crate / path[1]).exists())

    text = re.sub(r"(?m)^autotests = .*\n", "", (crate / "Cargo.toml").read_text())
    tables = filter(is_needed, re.split(r"(?m)^(?=\[)", text))
    (crate / "Cargo.toml").write_text("".join(tables) + "\n[workspace]\n[profile.dev]\ndebug = false\n")
    if side == "generated":
        subprocess.run([os.environ.get("BICD", "cargo-bicd"), "bicd", "--quiet"], cwd=crate, check=True)
    return crate


def mutate(crate: Path, side: str, limit: int) -> None:
    command = ["cargo", "mutants", "--in-place", "--no-shuffle", f"--timeout={limit}"]
    command += [f"--cargo-arg={target}" for target in TARGETS[side]]
    # A mutant that loops may also fill the memory.
    limited = ["sh", "-c", f'ulimit -d {MEMORY_KIB}; exec "$@"', "sh", *command]
    status = subprocess.run(limited, cwd=crate, stdout=subprocess.DEVNULL).returncode
    if status not in (0, 2, 3):  # 2 and 3 only say that some mutants were missed or timed out
        raise SystemExit(f"cargo mutants exited {status} in {crate}")


def figure(crate: Path) -> str:
    """A mutant that makes the tests hang is caught, and one that does not compile is left out."""
    results = crate / "mutants.out" / "outcomes.json"
    if not results.exists():
        return "not run"
    counts = json.loads(results.read_text())
    caught = counts["caught"] + counts["timeout"]
    return f"{caught} of {caught + counts['missed']}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("crates", nargs="*", default=list(CRATES), help=f"any of: {', '.join(CRATES)}")
    parser.add_argument("--side", choices=TARGETS, action="append", help="run only this side")
    parser.add_argument("--timeout", type=int, default=TIMEOUT_SECONDS, help="seconds for one mutant's tests")
    parser.add_argument("--work", type=Path, default=Path("target/mutants"))
    options = parser.parse_args()
    if unknown := set(options.crates) - set(CRATES):
        parser.error(f"unknown crate: {', '.join(sorted(unknown))}")
    work = options.work.resolve()
    print("| Crate | Its own tests | Generated tests |\n|---|---|---|")
    for name in options.crates:
        for side in options.side or TARGETS:
            mutate(prepare(name, side, work), side, options.timeout)
        figures = " | ".join(figure(work / f"{name}-{side}") for side in TARGETS)
        print(f"| {name} {CRATES[name]} | {figures} |", flush=True)


if __name__ == "__main__":
    main()
