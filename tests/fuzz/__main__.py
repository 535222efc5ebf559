"""Fuzzes each target in turn, on one core. Exits 1 if any has a finding."""

import argparse
import re
import shutil
import subprocess
import sys
from pathlib import Path

from .targets import TARGETS


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.fuzz", description=__doc__)
    parser.add_argument("targets", nargs="*", metavar="TARGET", help=f"{', '.join(TARGETS)}; default: all")
    parser.add_argument("--seconds", type=int, default=120, help="for each target; default: 120")
    parser.add_argument("--folder", type=Path, default=Path("build/fuzz"), help="default: build/fuzz")
    arguments = parser.parse_args()
    if unknown := set(arguments.targets) - set(TARGETS):
        parser.error(f"there is no target {min(unknown)}; there are {', '.join(TARGETS)}")
    if arguments.seconds < 1:
        parser.error("--seconds must be at least 1")
    clean = [fuzz(name, arguments.folder / name, arguments.seconds) for name in arguments.targets or TARGETS]
    return 0 if all(clean) else 1


def fuzz(name, folder, seconds):
    """The corpus is kept from run to run. The findings are this run's."""
    shutil.rmtree(folder / "findings", ignore_errors=True)
    for inner in ("corpus", "findings"):
        (folder / inner).mkdir(parents=True, exist_ok=True)
    log = folder / "log"
    with log.open("wb") as output:
        command = [sys.executable, "-m", "tests.fuzz.engine", name, str(folder), str(seconds)]
        status = subprocess.run(command, stdout=output, stderr=output, check=False).returncode
    runs = re.search(rb"number_of_executed_units: (\d+)", log.read_bytes())
    findings = sorted(path for path in (folder / "findings").iterdir() if not path.suffix)
    lines = [f"{name}: {int(runs[1]) if runs else 0:,} executions, {len(findings)} found", *findings]
    print(*lines, *([f"it stopped early; see {log}"] if status else []), sep="\n  ", flush=True)
    return not (status or findings)


if __name__ == "__main__":
    sys.exit(main())
