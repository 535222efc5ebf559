"""docs/operations.md has a line for all that the source can raise, and for nothing else."""

import re

import yaml

from ordertrail.events.state.alerts import SEVERITIES
from tests.support.source_texts import ROOT, alert_kinds, incomplete_reasons


def lines_under(heading):
    """Of each table row, every name in its first cell with the other cells, none of which may be empty."""
    page = (ROOT / "docs/operations.md").read_text()
    section = page.partition(f"\n## {heading}\n")[2].partition("\n## ")[0]
    for line in re.findall(r"^\| (`.*) \|$", section, re.MULTILINE):
        names, *cells = map(str.strip, line.split("|"))
        assert all(cells), line
        yield from ((name, cells) for name in re.findall("`([^`]+)`", names))


def test_the_severity_table_has_the_kinds_that_the_source_raises():
    assert alert_kinds() == set(SEVERITIES)


def test_each_alert_kind_has_one_line_with_its_severity():
    listed = [(kind, severity) for kind, (severity, _happened, _to_do) in lines_under("Alerts")]
    assert sorted(listed) == sorted(SEVERITIES.items())


def test_each_reason_for_incomplete_books_has_one_line():
    listed = [reason for reason, (_happened, _to_do) in lines_under("When the books are incomplete")]
    lines = {each: [line for line in listed if re.fullmatch(each, line)] for each in incomplete_reasons()}
    assert [reason.replace("\\", "") for reason, found in lines.items() if len(found) != 1] == []
    assert set(listed) == {line for (line,) in lines.values()}


def test_each_prometheus_rule_has_one_line():
    groups = yaml.safe_load((ROOT / "deploy/prometheus-alerts.yml").read_text())["groups"]
    rules = [rule["alert"] for group in groups for rule in group["rules"]]
    assert sorted(name for name, _ in lines_under("Prometheus alerts")) == sorted(rules)
