"""The commands give the same answers on Kafka as on SQLite."""

import pytest

from tests.support.processes import ordertrail, rows

pytestmark = pytest.mark.kafka

DAY = "2026-03-17"


def test_a_day_imported_to_kafka_reads_and_reconciles_as_on_sqlite(kafka_location, tmp_path):
    stream, clearing, opening, sqlite = (
        tmp_path / name for name in ("day.stream", "clearing.csv", "opening.csv", "day.db")
    )
    ordertrail("simulate", "--messages", 300, "--stream", stream, "--clearing-file", clearing)
    opening.write_text("firm,symbol,quantity,price\nABCD,HELD,700,12.50\n")
    for journal in (sqlite, kafka_location):
        options = ("--day", DAY, "--journal", journal)
        ordertrail("import", stream, "--protocol", "ouch-4.2", "--session", "ouch", *options)
        ordertrail("load-positions", opening, *options)

    for command in ("orders", "executions", "positions", "sessions"):
        assert rows(command, kafka_location) == rows(command, sqlite) != []
    for command in ("alerts", "anomalies", "limits"):
        assert rows(command, kafka_location) == rows(command, sqlite)
    assert "HELD" in {row["symbol"] for row in rows("positions", kafka_location)}
    for command in (("events",), ("order", "SIM0000002")):
        on_kafka, on_sqlite = (
            [(row["type"], row.get("message")) for row in rows(command[0], journal, *command[1:])]
            for journal in (kafka_location, sqlite)
        )
        assert on_kafka == on_sqlite != []

    ordertrail("reconcile", clearing, "--journal", kafka_location)
    ordertrail("reconcile", kafka_location, "--journal", sqlite)
    clearing.write_text("".join(clearing.read_text().splitlines(keepends=True)[:-1]))
    assert ordertrail("reconcile", clearing, "--journal", kafka_location, status=None).returncode == 1
