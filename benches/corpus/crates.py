"""Published crates as scratch copies, and the line coverage of their tests."""
import json
import os
import re
import resource
import shutil
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

LLVM_SUFFIX: str = os.environ.get("LLVM_SUFFIX", "-22")


@dataclass
class Finished:
    stdout: str
    stderr: str
    seconds: float
    cpu_seconds: float


def run(command: list[str | Path], folder: Path, check: bool = True, **variables: str) -> Finished:
    def cpu() -> float:
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    inherited = {name: value for name, value in os.environ.items() if name != "CARGO_TARGET_DIR"}
    start, cpu_before = time.monotonic(), cpu()
    done = subprocess.run(command, cwd=folder, env=inherited | variables, text=True, capture_output=True,
                          stdin=subprocess.DEVNULL)
    if check and done.returncode:
        raise RuntimeError(f"`{' '.join(map(str, command))}` exited {done.returncode}:\n{done.stderr[-2000:]}")
    return Finished(done.stdout, done.stderr, time.monotonic() - start, cpu() - cpu_before)


def messages(text: str) -> list[dict[str, Any]]:
    return [json.loads(line) for line in text.splitlines() if line.startswith("{")]


def download(name: str, version: str, work: Path) -> Path:
    """Cargo's own copy, which must stay as it is."""
    probe = work / ".probe"
    shutil.rmtree(probe, ignore_errors=True)
    (probe / "src").mkdir(parents=True)
    (probe / "src/lib.rs").touch()
    (probe / "Cargo.toml").write_text(
        f'[package]\nname = "probe"\nedition = "2021"\n[dependencies]\n{name} = "={version}"\n[workspace]\n')
    run(["cargo", "metadata", "--format-version=1"], probe)
    # Cargo unpacks a package that has no library, but does not list it.
    home = Path(os.environ.get("CARGO_HOME", Path.home() / ".cargo"))
    return next(home.glob(f"registry/src/*/{name}-{version}"))


def fetch(name: str, version: str, into: Path, own_tests: bool = False) -> Path:
    """A fresh copy without benchmarks and examples, and without tests unless they are asked for."""
    source, crate = download(name, version, into), into / name
    shutil.rmtree(crate, ignore_errors=True)
    # A pinned toolchain would not be the one that llvm-cov matches.
    unwanted = ["benches", "examples", "Cargo.lock", "rust-toolchain", "rust-toolchain.toml"]
    unwanted += [] if own_tests else ["tests"]
    shutil.copytree(source, crate, ignore=lambda folder, _: unwanted if Path(folder) == source else [])
    development = r"\[.*dev-dependencies" + (r"\.(criterion|divan|bencher)" if own_tests else "")
    tables = re.split(r"(?m)^(?=\[)", re.sub(r"(?m)^autotests = .*\n", "", (crate / "Cargo.toml").read_text()))
    features = "".join(table for table in tables if table.startswith("[features]"))
    # Cargo refuses a feature that names a missing dependency.
    needed = tuple(f"[dev-dependencies.{name}]" for name in re.findall(r'"([\w-]+)/', features)
                   if not any(f".{name}]" in table and "dev-dependencies" not in table for table in tables))
    kept = [table for table in tables
            if table.startswith(needed) or not re.match(rf"\[\[(bench|example|test)\]\]|{development}", table)]
    (crate / "Cargo.toml").write_text("".join(kept))
    return crate


def line_counts(crate: Path, arguments: list[str | Path]) -> dict[tuple[str, int], int]:
    counts: dict[tuple[str, int], int] = {}
    file = ""
    for row in run([f"llvm-cov{LLVM_SUFFIX}", "export", "-format=lcov", *arguments], crate).stdout.splitlines():
        if row.startswith("SF:"):
            file = os.path.relpath(crate / row[3:], crate)
        elif row.startswith("DA:") and not file.startswith(("..", "tests/", "target/")):
            line, count = map(int, row[3:].split(",")[:2])
            counts[file, line] = counts.get((file, line), 0) + count
    return counts


def coverage(crate: Path, targets: list[str], must_pass: bool = True) -> tuple[int, list[tuple[str, int]]]:
    """The number of lines in the library and the binaries, and those of them that the test targets do not execute."""
    out = crate / "target/coverage"
    shutil.rmtree(out, ignore_errors=True)
    variables = {"RUSTFLAGS": "-Cinstrument-coverage --cap-lints allow", "CARGO_TARGET_DIR": str(out),
                 "CARGO_INCREMENTAL": "0", "LLVM_PROFILE_FILE": str(out / "build/%p.profraw")}
    objects: list[str | Path] = []
    if (crate / "src/main.rs").exists() or (crate / "src/bin").exists():
        built = run(["cargo", "build", "--bins", "--message-format=json"], crate, **variables)
        objects += [it["executable"] for it in messages(built.stdout) if it.get("executable")]
    if not objects or (crate / "src/lib.rs").exists():
        # The library's own object file holds every line, also of functions that no test links.
        objects.append(out / "library.o")
        run(["cargo", "rustc", "--lib", "--", "-Ccodegen-units=1", f"--emit=obj={objects[-1]}"], crate, **variables)
    lines = line_counts(crate, ["--empty-profile", *(f"-object={it}" for it in objects)])
    built = run(["cargo", "test", *targets, "--no-run", "--message-format=json"], crate, **variables)
    programs = [it for it in messages(built.stdout) if it.get("executable")]
    binaries = [it["executable"] for it in programs]
    for binary in (it["executable"] for it in programs if it["profile"]["test"]):
        run([binary], crate, must_pass, LLVM_PROFILE_FILE=str(out / "run/%p.profraw"), CARGO_MANIFEST_DIR=str(crate))
    run([f"llvm-profdata{LLVM_SUFFIX}", "merge", "-o", out / "profile", *(out / "run").glob("*.profraw")], crate)
    executed = line_counts(crate, [f"-instr-profile={out / 'profile'}", *(f"-object={it}" for it in binaries)])
    return len(lines), sorted(line for line in lines if not executed.get(line))
