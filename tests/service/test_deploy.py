"""What can be checked of deploy/ without a Docker engine or a running systemd."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from ordertrail.service.config.loading import check_environment, load_config
from ordertrail.service.journals import open_journal
from tests.support.processes import free_port, ordertrail, running, wait_until

ROOT = Path(__file__).resolve().parents[2]
DEPLOY = ROOT / "deploy"
SERVICES = yaml.safe_load((DEPLOY / "compose.yml").read_text())["services"]


@pytest.mark.parametrize("name", sorted(path.name for path in (DEPLOY / "examples").glob("*.toml")))
def test_an_example_config_loads(name):
    assert load_config(DEPLOY / "examples" / name).sessions


@pytest.mark.parametrize("role", ["primary", "standby"])
def test_a_compose_recorder_has_its_config_its_secrets_and_its_broker(role, monkeypatch):
    service = SERVICES[role]
    source, mounted, _ = service["volumes"][0].split(":")
    assert service["command"] == ["run", mounted]
    for name, value in service["environment"].items():
        monkeypatch.setenv(name, value)
    config = load_config(DEPLOY / source)
    assert check_environment(config)
    assert service["ports"][0].endswith(f":{config.listen[1]}")
    open_journal(config.journal, kafka=config.kafka).close()
    advertised = SERVICES["kafka"]["environment"]["KAFKA_ADVERTISED_LISTENERS"]
    assert f"INSIDE://{config.journal.split('/')[2]}," in advertised


def test_the_compose_config_records_the_compose_simulator_and_passes_its_health_check(tmp_path):
    """On loopback and SQLite, in place of the containers' network and broker."""
    venue_port, http_port = free_port(), free_port()

    def local(text):
        changes = {
            "simulator:": "127.0.0.1:",
            "0.0.0.0": "127.0.0.1",
            "15000": str(venue_port),
            "8470": str(http_port),
            "kafka://kafka:19092/rehearsal": "rehearsal.db",
        }
        for old, new in changes.items():
            text = text.replace(old, new)
        return text

    config = tmp_path / "compose.toml"
    config.write_text(local((DEPLOY / "examples" / "compose.toml").read_text()))
    probe = [sys.executable, *map(local, SERVICES["primary"]["healthcheck"]["test"][2:])]
    query = ["executions", "--journal", tmp_path / "rehearsal.db", "--format", "jsonl"]
    with (
        running(*map(local, SERVICES["simulator"]["command"]), log=tmp_path / "simulator.log"),
        running("run", config, log=tmp_path / "run.log", env=SERVICES["primary"]["environment"]),
    ):
        wait_until(lambda: ordertrail(*query, status=None).stdout, "a fill")
        wait_until(lambda: subprocess.run(probe, capture_output=True).returncode == 0, "a healthy recorder")


def test_the_image_is_built_from_files_that_exist_and_does_not_run_as_root():
    lines = [line.split() for line in (DEPLOY / "Dockerfile").read_text().splitlines() if line]
    sources = [name for words in lines if words[0] == "COPY" and "--" not in words[1] for name in words[1:-1]]
    admitted = (DEPLOY / "Dockerfile.dockerignore").read_text().split()
    assert {"events", "recovery", "service", "pyproject.toml"} <= set(sources)
    assert all((ROOT / name).exists() and f"!{name}" in admitted for name in sources)
    assert int([words[1] for words in lines if words[0] == "USER"][-1]) > 0


def test_systemd_finds_no_fault_in_the_unit(tmp_path):
    if shutil.which("systemd-analyze") is None:
        pytest.skip("systemd-analyze is not installed")
    unit = tmp_path / "ordertrail.service"
    text = (DEPLOY / unit.name).read_text()
    unit.write_text(text.replace("/opt/ordertrail/bin", os.path.dirname(sys.executable)))
    result = subprocess.run(["systemd-analyze", "verify", unit], capture_output=True, text=True)
    complaints = [line for line in result.stderr.splitlines() if unit.name in line]
    assert (result.returncode, complaints) == (0, [])
