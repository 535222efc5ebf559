"""What each codec saves on the broker's disk and costs the writer, when a journal is copied to Kafka."""

import resource
from statistics import median

from tests.kafka.launcher import Brokers
from tests.support.processes import ordertrail

CODECS = ("none", "zstd", "lz4", "snappy", "gzip")
RUNS = 3


def compression_rows(journal, folder):
    events = ordertrail("events", "--journal", journal, "--format", "jsonl", timeout=3600).stdout.count("\n")
    seconds = {codec: [] for codec in CODECS}
    with Brokers(folder) as brokers:
        # They take turns, since a shared machine's speed drifts.
        for run in range(RUNS):
            for codec in CODECS:
                seconds[codec].append(
                    _cpu_of_copy(journal, f"kafka://{brokers.servers}/{codec}-{run}", codec)
                )
    for codec in CODECS:
        segments = brokers.nodes[0].folder.glob(f"data/ordertrail.{codec}-0.events-0/*.log")
        size = sum(segment.stat().st_size for segment in segments) / events
        cost = median(seconds[codec]) / median(seconds["none"])
        yield (
            f"Events with compression {codec}",
            f"{size:,.0f} bytes an event",
            f"{cost:.2f} of the CPU of none",
        )


def _cpu_of_copy(journal, location, codec):
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    ordertrail("copy", journal, location, env={"ORDERTRAIL_KAFKA_COMPRESSION": codec}, timeout=3600)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
