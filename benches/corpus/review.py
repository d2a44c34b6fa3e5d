"""The benchmarks of what a maintainer gets to review: the tests for gaps, the notes on panics, and how a suite reads."""
import argparse
import re
import statistics
from dataclasses import dataclass
from pathlib import Path

from crates import coverage, fetch, messages, run
from table import BICD, Crates, heading, row

# Panics that users reported: the crate, its version, the place, and the flags that it needs.
PANICS: list[tuple[str, str, str, list[str]]] = [
    ("base32ct", "0.3.0", "src/encoding.rs:105", ["--features=alloc"]),
    ("base85", "2.0.0", "src/lib.rs:158", []),
    ("colored", "3.1.1", "src/color.rs:252", []),
    ("duration-string", "0.3.0", "src/lib.rs:192", []),
    ("strsim", "0.5.0", "src/lib.rs:53", []),
]


@dataclass
class Suite:
    tests: int
    lines: int
    # Tests that only a number tells from another.
    numbered: int
    widest_comment: int


def suite_of(crate: Path) -> Suite:
    texts = [file.read_text() for file in crate.glob("tests/bicd/**/*.rs")]
    names = [set(re.findall(r"(?m)^#\[test\]\n(?:#.*\n)*fn (\w+)", text)) for text in texts]
    lines = [line for text in texts for line in text.splitlines()]
    return Suite(
        tests=sum(text.count("#[test]") for text in texts),
        lines=len(lines),
        numbered=sum(name != (stem := re.sub(r"_\d+$", "", name)) and stem in own for own in names for name in own),
        widest_comment=max((len(line) for line in lines if re.search(r"(^|, | {4})// ", line)), default=0))


def gaps(crates: Crates, scratch: Path, _: argparse.Namespace) -> None:
    heading("crate", "lines that its own tests miss", "of those, covered", "tests", "seconds")
    shares: list[float] = []
    for name, version in crates:
        crate = fetch(name, version, scratch, own_tests=True)
        missed = set(coverage(crate, ["--tests"], must_pass=False)[1])
        done = run([*BICD, "--gaps", "-v"], crate)
        (crate / "log.txt").write_text(done.stderr)
        tests = suite_of(crate).tests
        won = missed.difference(coverage(crate, ["--test", "bicd"])[1]) if tests else set()
        shares.append(100 * len(won) / len(missed) if missed else 100)
        row(f"{name} {version}", len(missed), len(won), tests, f"{done.seconds:.0f}")
    print(f"\nmean {statistics.mean(shares):.1f}% of the gaps")


def panics(_crates: Crates, scratch: Path, _: argparse.Namespace) -> None:
    heading("crate", "place", "its note", "notes")
    for name, version, place, flags in PANICS:
        output = run([*BICD, "--message-format=json", *flags], fetch(name, version, scratch)).stdout
        said = [it["message"] for it in messages(output) if isinstance(it.get("message"), dict)]
        notes = [{f"{span['file_name']}:{line}" for span in it["spans"] for line in range(span["line_start"], span["line_end"] + 1)}
                 for it in said if (it["code"] or {}).get("code") == "bicd::reachable_panic"]
        rank = next((str(number) for number, places in enumerate(notes, 1) if place in places), "missed")
        row(f"{name} {version}", place, rank, len(notes))
