"""The package as a user gets it, away from the checkout."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]


def run(*command, cwd):
    result = subprocess.run(list(map(str, command)), cwd=cwd, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


@pytest.fixture
def source(tmp_path):
    """A repository of its own, so that the work tree is what gets tested and no build litters it."""
    folder = tmp_path / "source"
    for name in ("events", "recovery", "service"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(ROOT / name, folder)
    run("git", "init", cwd=folder)
    run("git", "add", ".", cwd=folder)
    run(
        "git",
        "-c",
        "user.name=test",
        "-c",
        "user.email=test@example.invalid",
        "commit",
        "-m",
        "test",
        cwd=folder,
    )
    return folder


@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_the_demo_runs_when_installed(source, tmp_path, origin):
    requirement = f"git+{source.as_uri()}"
    if origin == "wheel":
        run(sys.executable, "-m", "build", "--wheel", cwd=source)
        (requirement,) = (source / "dist").glob("*.whl")
    run(sys.executable, "-m", "venv", "venv", cwd=tmp_path)
    run("venv/bin/pip", "install", "--no-compile", "-c", ROOT / "constraints.txt", requirement, cwd=tmp_path)
    shutil.rmtree(source)

    assert "SIGKILL" in run("venv/bin/ordertrail", "demo", cwd=tmp_path)
    (installed,) = tmp_path.glob("venv/lib/*/site-packages/ordertrail")
    shipped = {path.relative_to(installed) for path in installed.rglob("*")}
    ours = {
        path.relative_to(ROOT)
        for name in ("events", "recovery", "service")
        for path in (ROOT / name).rglob("*")
    }
    assert {path for path in ours if "__pycache__" not in path.parts} <= shipped
