"""Creates the two topics with safe settings, and refuses settings that could lose records."""

from collections.abc import Iterator
from functools import partial

from aiokafka import errors
from aiokafka.admin.config_resource import ConfigResourceType
from aiokafka.protocol.admin import CreateTopicsRequest, DescribeConfigsRequest

from ...errors import UnusableInput
from .cluster import REFUSALS, Cluster, check

KAFKA_BATCH_BYTES = 900_000
"""Records are sent in lots of this size, which is under the brokers' default limit."""

_EVERY_TOPIC = {
    "cleanup.policy": ("delete", "it can be compacted"),
    "unclean.leader.election.enable": ("false", "a change of leader can lose committed records"),
}
_JOURNAL = _EVERY_TOPIC | {
    "retention.ms": ("-1", "its records can expire"),
    "retention.bytes": ("-1", "its records can expire"),
}
_MAX_MESSAGE_BYTES = 8 * 1024 * 1024


async def require_journal(cluster: Cluster) -> None:
    target = cluster.target
    if not await cluster.retrying(partial(_replica_counts, cluster, target.journal_topic)):
        raise UnusableInput(
            f"there is no journal {target.name} at {target.servers}: it has no topic {target.journal_topic}"
        )


async def prepare_topics(cluster: Cluster) -> int:
    """Returns the number of partitions that the events topic has."""
    target = cluster.target
    await cluster.retrying(partial(_prepare, cluster, target.journal_topic, 1))
    return await cluster.retrying(partial(_prepare, cluster, target.events_topic, target.event_partitions))


async def _prepare(cluster: Cluster, topic: str, partitions: int) -> int:
    is_journal = topic == cluster.target.journal_topic
    replicas = await _replica_counts(cluster, topic)
    if not replicas:
        await _create(cluster, topic, partitions, is_journal)
        replicas = await _replica_counts(cluster, topic)
    if not replicas:
        raise errors.UnknownTopicOrPartitionError(topic)
    faults = "; ".join(_faults(await _settings(cluster, topic), replicas, is_journal))
    if faults:
        raise UnusableInput(f"the topic {topic} is not safe to write to: {faults}")
    return len(replicas)


def _faults(settings: dict[str, str], replicas: list[int], is_journal: bool) -> Iterator[str]:
    for name, (wanted, danger) in (_JOURNAL if is_journal else _EVERY_TOPIC).items():
        # Some hosted clusters hide the settings that cannot be changed.
        if settings.get(name, wanted) != wanted:
            yield f"{danger} ({name} is {settings[name]}, and must be {wanted})"
    if min(replicas) >= 3 and int(settings.get("min.insync.replicas", 2)) < 2:
        yield "a commit can rest on one broker (min.insync.replicas must be at least 2)"
    if int(settings.get("max.message.bytes", KAFKA_BATCH_BYTES)) < KAFKA_BATCH_BYTES:
        yield f"it can refuse a full batch (max.message.bytes must be at least {KAFKA_BATCH_BYTES})"
    if is_journal and len(replicas) != 1:
        yield f"it has {len(replicas)} partitions, and a journal's order needs exactly one"


async def _replica_counts(cluster: Cluster, topic: str) -> list[int]:
    """One for each partition, so none when there is no such topic."""
    ((code, _, _, partitions),) = (await cluster.metadata(topic)).topics
    if code != errors.UnknownTopicOrPartitionError.errno:
        check(code, f"the topic {topic}")
    return [len(partition[3]) for partition in partitions]


async def _create(cluster: Cluster, topic: str, partitions: int, is_journal: bool) -> None:
    target = cluster.target
    replicas = target.replication_factor or min(3, len((await cluster.metadata()).brokers))
    settings = {name: wanted for name, (wanted, _) in (_JOURNAL if is_journal else _EVERY_TOPIC).items()}
    settings["min.insync.replicas"] = "2" if replicas >= 3 else "1"
    settings["max.message.bytes"] = str(_MAX_MESSAGE_BYTES)
    if is_journal:
        settings["compression.type"] = "producer"
    new_topic: tuple[object, ...] = (topic, partitions, replicas, [], list(settings.items()))
    request = CreateTopicsRequest([new_topic], int(1000 * target.request_timeout), validate_only=False)
    ((_, code, explanation),) = (await cluster.ask_any(request)).topic_errors
    if errors.for_code(code) in REFUSALS:
        raise UnusableInput(f"Kafka refuses to create the topic {topic}: {explanation}")
    if code != errors.TopicAlreadyExistsError.errno:
        check(code, f"the topic {topic}")


async def _settings(cluster: Cluster, topic: str) -> dict[str, str]:
    request = DescribeConfigsRequest([(ConfigResourceType.TOPIC, topic, None)])
    ((code, _, _, _, entries),) = (await cluster.ask_any(request)).resources
    check(code, f"to describe the settings of {topic}")
    return {name: value for name, value, *_ in entries if value is not None}
