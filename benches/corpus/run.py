#!/usr/bin/env python3
"""Measure an installed `cargo bicd` on published crates, and print Markdown tables.

  coverage   line coverage of the generated tests alone, and the time to write them
  hard       how many of the lines marked `//~ hit` in the crate `hard` they execute
  own        line coverage of each crate's own unit and integration tests
  gaps       how many of the lines that those miss `--gaps` covers, and with how many tests
  panics     whether five panics that users reported get a note, and how early
  check      `cargo bicd check` beside clippy, and again beside a `cargo check` with nothing to do
  warnings   the default warnings of `cargo bicd check`, and its CPU time against clippy's
  jobs       two workers against one, and whether they write the same files
  scale      a generated crate against one ten times its size, and a run after editing one function
  beside     time, memory and coverage beside those of the binary that --other names
  methods    all methods against concrete execution alone, which gets as long to search
  again      a second run beside an idle `cargo test`, and runs after edits to single functions

Modes can be joined by commas; `beside,methods` then share their runs.
BICD names the binary. Coverage needs the llvm-cov that matches rustc's LLVM; LLVM_SUFFIX ends its name.
"""
import argparse
import re
import shutil
import statistics
import sys
import tempfile
from pathlib import Path
from typing import Callable

import review
import speed
from crates import coverage, fetch, messages, run
from table import BICD, Crates, heading, row


def generated(crates: Crates, scratch: Path, options: argparse.Namespace) -> None:
    heading("crate", "lines", "covered, %", "tests", "numbered", "their lines", "widest comment", "seconds",
            "CPU seconds", "disagreements")
    shares: list[float] = []
    times: list[float] = []
    for name, version in crates:
        crate = fetch(name, version, scratch)
        try:
            done = run([*BICD, "-v", f"--budget={options.budget}"], crate, BICD_METHODS=options.methods)
            (crate / "log.txt").write_text(done.stderr)
            lines, missed = coverage(crate, ["--test", "bicd"])
        except RuntimeError as error:
            print(f"{name} counts as 0%: {error}", file=sys.stderr)
            shares.append(0)
            continue
        (crate / "missed.txt").write_text("".join(
            f"{file}:{line}: {(crate / file).read_text().splitlines()[line - 1].strip()}\n" for file, line in missed))
        suite = review.suite_of(crate)
        disagreements = sum(map(int, re.findall(r"with (\d+) disagreement", done.stderr)))
        shares.append(100 * (lines - len(missed)) / lines)
        times.append(done.seconds)
        row(f"{name} {version}", lines, f"{shares[-1]:.1f}", suite.tests, suite.numbered, suite.lines, suite.widest_comment,
            f"{done.seconds:.0f}", f"{done.cpu_seconds:.0f}", disagreements)
    print(f"\nmean {statistics.mean(shares):.1f}%, lowest {min(shares):.1f}%; "
          f"median {statistics.median(times):.0f} s, longest {max(times):.0f} s")


def hard(_crates: Crates, scratch: Path, options: argparse.Namespace) -> None:
    crate = scratch / "hard"
    shutil.rmtree(crate, ignore_errors=True)
    shutil.copytree(Path(__file__).with_name("hard"), crate)
    seconds = run([*BICD, f"--budget={options.budget}"], crate, BICD_METHODS=options.methods).seconds
    _, missed = coverage(crate, ["--test", "bicd"])
    marked = {(str(file.relative_to(crate)), number) for file in crate.glob("src/*.rs")
              for number, line in enumerate(file.read_text().splitlines(), 1) if line.endswith("//~ hit")}
    print(f"{len(marked.difference(missed))} of {len(marked)} lines in {seconds:.0f} s")


def own(crates: Crates, scratch: Path, _: argparse.Namespace) -> None:
    heading("crate", "covered by its own tests, %")
    for name, version in crates:
        lines, missed = coverage(fetch(name, version, scratch, own_tests=True), ["--tests"], must_pass=False)
        row(f"{name} {version}", f"{100 * (lines - len(missed)) / lines:.1f}")


def check(crates: Crates, scratch: Path, _: argparse.Namespace) -> None:
    heading("crate", "clippy, s", "first check, s", "ratio", "idle cargo check, s", "second check, s")
    for name, version in crates:
        crate = fetch(name, version, scratch)
        run(["cargo", "fetch"], crate)
        clippy = run(["cargo", "clippy", "--", "--cap-lints", "allow"], crate).seconds
        first = run([*BICD, "check"], crate).seconds
        run(["cargo", "check"], crate)
        idle, second = (min(run(command, crate).seconds for _ in range(3))
                        for command in (["cargo", "check"], [*BICD, "check"]))
        row(name, f"{clippy:.2f}", f"{first:.2f}", f"{first / clippy:.1f}", f"{idle:.2f}", f"{second:.2f}")


def warnings(crates: Crates, scratch: Path, _: argparse.Namespace) -> None:
    heading("crate", "warnings", "clippy, CPU s", "first check, CPU s", "ratio")
    ratios: list[float] = []
    shown: list[str] = []
    for name, version in crates:
        try:
            crate = fetch(name, version, scratch)
            run(["cargo", "fetch"], crate)
            clippy = run(["cargo", "clippy", "--", "--cap-lints", "allow"], crate).cpu_seconds
            done = run([*BICD, "check", "--message-format=json"], crate)
        except RuntimeError as error:
            print(f"{name} is left out: {error}", file=sys.stderr)
            continue
        said = [it["message"] for it in messages(done.stdout) if isinstance(it.get("message"), dict)]
        found = [it["rendered"] for it in said if (it["code"] or {}).get("code", "").startswith("bicd::")]
        shown += [f"{name} {version}: {it}" for it in found]
        (crate / "warnings.txt").write_text("".join(found))
        ratios.append(done.cpu_seconds / clippy)
        row(f"{name} {version}", len(found), f"{clippy:.2f}", f"{done.cpu_seconds:.2f}", f"{ratios[-1]:.1f}")
        shutil.rmtree(crate / "target")
    print(f"\n{len(shown)} warnings in {len(ratios)} of {len(crates)} crates; "
          f"median ratio {statistics.median(ratios):.1f}, highest {max(ratios):.1f}\n", *shown, sep="\n")


def main() -> None:
    modes: dict[str, Callable[[Crates, Path, argparse.Namespace], None]] = {
        "coverage": generated, "hard": hard, "own": own, "check": check, "warnings": warnings,
        "jobs": speed.jobs, "scale": speed.scale, "beside": speed.beside, "methods": speed.methods,
        "again": speed.again, "gaps": review.gaps, "panics": review.panics}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("mode")
    parser.add_argument("names", nargs="*", help="only these crates of the list")
    parser.add_argument("--list", type=Path, default=Path(__file__).with_name("corpus.txt"))
    parser.add_argument("--methods", choices=["all", "solver", "concrete"], default="all")
    parser.add_argument("--other", help="another build of cargo-bicd")
    parser.add_argument("--budget", type=int, default=100)
    parser.add_argument("--keep", type=Path, help="work here, and leave each crate's log, missed lines and warnings")
    options = parser.parse_intermixed_args()
    if unknown := set(options.mode.split(",")) - set(modes):
        parser.error(f"unknown mode: {', '.join(sorted(unknown))}; choose from {', '.join(modes)}")
    listed = [line.split() for line in options.list.read_text().splitlines()]
    crates = [(name, version) for name, version in listed if not options.names or name in options.names]
    with tempfile.TemporaryDirectory() as temporary:
        for mode in options.mode.split(","):
            modes[mode](crates, (options.keep or Path(temporary)).resolve(), options)


if __name__ == "__main__":
    main()
