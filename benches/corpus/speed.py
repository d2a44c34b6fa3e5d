"""The benchmarks of the time and the memory that writing tests takes."""
import argparse
import functools
import re
import shutil
import statistics
from pathlib import Path
from typing import NamedTuple

from crates import Finished, coverage, fetch, run
from table import BICD, Crates, heading, row

EDITS: int = 5


def jobs(crates: Crates, scratch: Path, _: argparse.Namespace) -> None:
    heading("crate", "one worker, s", "two workers, s", "ratio", "same files")
    for name, version in crates:
        results: list[tuple[float, dict[str, bytes]]] = []
        for workers in (1, 2):
            crate = fetch(name, version, scratch)
            seconds = run([*BICD, f"-j{workers}"], crate).seconds
            results.append((seconds, {file.name: file.read_bytes() for file in crate.glob("tests/bicd/**/*.rs")}))
        (one, first), (two, second) = results
        row(name, f"{one:.1f}", f"{two:.1f}", f"{one / two:.2f}", "yes" if first == second else "NO")


def function(number: int, threshold: int) -> str:
    return (f"pub fn classify_{number}(bytes: &[u8], limit: u32) -> u32 {{\n"
            "    let mut total = 0u32;\n"
            "    for &byte in bytes {\n"
            f"        if byte > {number % 200} {{ total = total.wrapping_mul(31) ^ u32::from(byte); }}\n"
            "    }\n"
            f"    if limit / 3 == {threshold} {{ 1 }} else if total > limit {{ total - limit }} else {{ 0 }}\n"
            "}\n")


def measured(command: list[str | Path], crate: Path, **variables: str) -> tuple[Finished, int]:
    """Also gives the most memory, in MiB, that any one process held."""
    probe = ("import resource, subprocess, sys; code = subprocess.call(sys.argv[1:]); "
             "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss >> 10); sys.exit(code)")
    done = run(["python3", "-c", probe, *command], crate, **variables)
    return done, int(done.stdout.split()[-1])


def scale(_crates: Crates, scratch: Path, _: argparse.Namespace) -> None:
    heading("functions", "seconds", "largest process, MiB", "after an edit, s", "calls searched again")
    for count in (40, 400):
        crate = scratch / f"generated-{count}"
        shutil.rmtree(crate, ignore_errors=True)
        (crate / "src").mkdir(parents=True)
        (crate / "Cargo.toml").write_text('[package]\nname = "generated"\nedition = "2021"\n[workspace]\n')
        functions = [function(number, 1_000 + number) for number in range(count)]
        (crate / "src/lib.rs").write_text("".join(functions))
        done, memory = measured(BICD, crate)
        (crate / "src/lib.rs").write_text("".join([function(0, 77_777), *functions[1:]]))
        again = run([*BICD, "-v", "--bless"], crate)
        searched = re.findall(r"Searched (\d+) call", again.stderr)
        row(count, f"{done.seconds:.1f}", memory, f"{again.seconds:.1f}", searched[0])


def fetched(name: str, version: str, scratch: Path) -> Path:
    """With its dependencies, whose download is not to be timed."""
    crate = fetch(name, version, scratch)
    run(["cargo", "fetch"], crate)
    return crate


class FirstRun(NamedTuple):
    seconds: float
    search_seconds: float
    memory: int
    covered: float


@functools.cache
def first_run(command: tuple[str | Path, ...], methods: str, name: str, version: str, scratch: Path) -> FirstRun:
    """Modes that are run together share it."""
    crate = fetched(name, version, scratch / f"{Path(command[0]).name}-{methods}")
    done, memory = measured([*command, "-v"], crate, BICD_METHODS=methods)
    (crate / "log.txt").write_text(done.stderr)
    lines, missed = coverage(crate, ["--test", "bicd"])
    search = sum(map(float, re.findall(r"Found \d+ inputs? in ([\d.]+) s", done.stderr)))
    return FirstRun(done.seconds, search, memory, 100 * (lines - len(missed)) / lines)


def beside(crates: Crates, scratch: Path, options: argparse.Namespace) -> None:
    if not options.other:
        raise SystemExit("name the binary to compare with: --other PATH")
    heading("crate", "other, s", "this, s", "ratio", "other, MiB", "this, MiB", "other, %", "this, %")
    ratios: list[float] = []
    for name, version in crates:
        old, new = (first_run(it, "all", name, version, scratch) for it in ((options.other, "bicd"), tuple(BICD)))
        ratios.append(old.seconds / new.seconds)
        row(name, f"{old.seconds:.0f}", f"{new.seconds:.0f}", f"{ratios[-1]:.2f}", old.memory, new.memory,
            f"{old.covered:.1f}", f"{new.covered:.1f}")
    print(f"\ngeometric mean of the ratios: {statistics.geometric_mean(ratios):.2f}")


def methods(crates: Crates, scratch: Path, _: argparse.Namespace) -> None:
    heading("crate", "both, s", "concrete, s", "both, %", "concrete, %")
    gains: list[float] = []
    for name, version in crates:
        both, alone = (first_run(tuple(BICD), it, name, version, scratch) for it in ("all", "concrete"))
        if alone.search_seconds < 0.9 * both.search_seconds:
            budget = round(100 * both.search_seconds / alone.search_seconds)
            alone = first_run((*BICD, f"--budget={budget}"), "concrete", name, version, scratch)
        gains.append(both.covered - alone.covered)
        row(name, f"{both.search_seconds:.1f}", f"{alone.search_seconds:.1f}", f"{both.covered:.1f}", f"{alone.covered:.1f}")
    print(f"\nboth methods cover {statistics.mean(gains):+.1f} points more")


def again(crates: Crates, scratch: Path, _: argparse.Namespace) -> None:
    heading("crate", "run", "seconds", "kept tests checked", "ratio")
    for name, version in crates:
        crate = fetched(name, version, scratch)
        first = run(BICD, crate).seconds
        test: list[str | Path] = ["cargo", "test", "--test", "bicd"]
        idle, second = (min(run(command, crate).seconds for _ in range(3)) for command in (test, BICD))
        row(name, "first", f"{first:.1f}", "", "")
        row(name, "idle `cargo test`", f"{idle:.2f}", "", "")
        row(name, "second", f"{second:.2f}", 0, f"{second / idle:.1f} of that")
        tested = {it for file in crate.glob("tests/bicd/*.rs") for it in re.findall(r"(?m)^// (?:\S*::)?(\w+): ", file.read_text())}
        heads = [(file, index, head[1]) for file in sorted(crate.glob("src/**/*.rs"))
                 for index, line in enumerate(file.read_text().split("\n"))
                 if (head := re.match(r" {0,4}(?:pub\S* )?fn (\w+).*\{$", line)) and head[1] in tested]
        for file, index, function_name in (heads[(2 * it + 1) * len(heads) // (2 * EDITS)] for it in range(EDITS)):
            lines = file.read_text().split("\n")
            lines[index] += " let _edited = 0u8.count_ones();"
            file.write_text("\n".join(lines))
            done = run([*BICD, "-v"], crate)
            (crate / f"log-{function_name}.txt").write_text(done.stderr)
            checked = sum(map(int, re.findall(r"Checked (\d+) kept", done.stderr)))
            row(name, f"after an edit to `{function_name}`", f"{done.seconds:.1f}", checked, f"{done.seconds / first:.2f} of the first")
