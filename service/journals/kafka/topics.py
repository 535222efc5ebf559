"""Creates the two topics with safe settings, and finds the settings that could lose records."""

from collections.abc import Iterator
from functools import partial

from aiokafka import errors
from aiokafka.admin.config_resource import ConfigResourceType
from aiokafka.protocol.admin import CreateTopicsRequest, DescribeConfigsRequest

from ...errors import UnusableInput
from ...logs import log
from ..base import Inspection, UnsafeSetting
from .cluster import Cluster
from .failures import REFUSALS, Refused, check
from .health import MOST_LOT_BYTES

_EVERY_TOPIC = {
    "cleanup.policy": ("delete", "it can be compacted"),
    "unclean.leader.election.enable": ("false", "a change of leader can lose committed records"),
}
_JOURNAL = _EVERY_TOPIC | {
    "retention.ms": ("-1", "its records can expire"),
    "retention.bytes": ("-1", "its records can expire"),
}
_MAX_MESSAGE_BYTES = 8 * 1024 * 1024


class EventsTopic:
    """What a writer knows of the events topic. It outlives each producer."""

    def __init__(self, name: str) -> None:
        self.partitions = 1
        """Those in use. Added ones are left empty, or an order's events would move to another."""
        self.loss: str | None = None
        """What has become of events that were published, until someone raises the alert."""
        self._name = name
        self._offsets: dict[int, int] = {}

    def note_created(self) -> None:
        self._note_loss("was missing and has been created again, without its earlier events")

    def note_offset(self, partition: int, offset: int) -> None:
        """At which a commit's events begin."""
        if offset <= self._offsets.get(partition, -1):
            self._note_loss(
                f"has lost events: its partition {partition} went back to offset {offset}, "
                "as when the topic is deleted and someone creates it again"
            )
        self._offsets[partition] = offset

    def _note_loss(self, text: str) -> None:
        self._offsets.clear()
        self.loss = f"the topic {self._name} {text}; `ordertrail events` replays them"
        log.warning(self.loss)


async def require_journal(cluster: Cluster) -> None:
    target = cluster.target
    if not await cluster.retrying(partial(_replica_counts, cluster, target.journal_topic)):
        raise UnusableInput(
            f"there is no journal {target.name} at {target.servers}: it has no topic {target.journal_topic}"
        )


async def prepare_topics(cluster: Cluster, events: EventsTopic) -> bool:
    """For a writer's start, which refuses unsafe topics. Returns whether the events topic was missing."""
    target = cluster.target
    await _provide(cluster, target.journal_topic, 1)
    events.partitions, was_missing = await _provide(cluster, target.events_topic, target.event_partitions)
    if unsafe := (await inspect_topics(cluster, events)).unsafe:
        topic = unsafe[0].topic
        dangers = "; ".join(each.danger for each in unsafe if each.topic == topic)
        raise UnusableInput(f"the topic {topic} is not safe to write to: {dangers}")
    return was_missing


async def restore_events_topic(cluster: Cluster, events: EventsTopic) -> None:
    """For a takeover, which goes on whatever the settings have become."""
    wanted = max(events.partitions, cluster.target.event_partitions)
    partitions, was_missing = await _provide(cluster, cluster.target.events_topic, wanted)
    events.partitions = partitions if was_missing else min(events.partitions, partitions)
    if was_missing:
        events.note_created()


async def inspect_topics(cluster: Cluster, events: EventsTopic) -> Inspection:
    target, found = cluster.target, Inspection([], [])
    for topic, partitions in ((target.journal_topic, 1), (target.events_topic, events.partitions)):
        if replicas := await cluster.retrying(partial(_replica_counts, cluster, topic)):
            settings = await cluster.retrying(partial(_settings, cluster, topic))
            dangers = _dangers(settings, replicas, partitions, topic == target.journal_topic)
            found.unsafe.extend(UnsafeSetting(topic, *each) for each in dangers)
            if min(replicas) == 1:
                found.unreplicated.append(topic)
    return found


async def _provide(cluster: Cluster, topic: str, partitions: int) -> tuple[int, bool]:
    """Returns how many partitions the topic has, and whether we had to create it."""
    created = False

    async def attempt() -> int:
        nonlocal created
        if not (replicas := await _replica_counts(cluster, topic)):
            created |= await _create(cluster, topic, partitions)
            replicas = await _replica_counts(cluster, topic)
        if not replicas:
            raise errors.UnknownTopicOrPartitionError(f"the topic {topic}")
        return len(replicas)

    return await cluster.retrying(attempt), created


def _dangers(
    settings: dict[str, str], replicas: list[int], partitions: int, is_journal: bool
) -> Iterator[tuple[str, str]]:
    for name, (wanted, danger) in (_JOURNAL if is_journal else _EVERY_TOPIC).items():
        # Some hosted clusters hide the settings that cannot be changed.
        if settings.get(name, wanted) != wanted:
            yield name, f"{danger} ({name} is {settings[name]}, and must be {wanted})"
    if min(replicas) >= 3 and int(settings.get("min.insync.replicas", 2)) < 2:
        yield (
            "min.insync.replicas",
            "a commit can rest on one broker (min.insync.replicas must be at least 2)",
        )
    if int(settings.get("max.message.bytes", MOST_LOT_BYTES)) < MOST_LOT_BYTES:
        yield (
            "max.message.bytes",
            f"it can refuse a full batch (max.message.bytes must be at least {MOST_LOT_BYTES})",
        )
    if len(replicas) > partitions:
        danger = (
            "a journal's order needs exactly one"
            if is_journal
            else (
                f"events go to the first {partitions}; after a restart an order's events can move to another"
            )
        )
        yield "partitions", f"it has {len(replicas)} partitions, and {danger}"


async def _replica_counts(cluster: Cluster, topic: str) -> list[int]:
    """One for each partition, so none when there is no such topic."""
    ((code, _, _, partitions),) = (await cluster.metadata(topic)).topics
    if code != errors.UnknownTopicOrPartitionError.errno:
        check(code, f"the topic {topic}")
    return [len(partition[3]) for partition in partitions]


async def _create(cluster: Cluster, topic: str, partitions: int) -> bool:
    """False if someone else has just done it."""
    target = cluster.target
    is_journal = topic == target.journal_topic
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
        raise Refused(f"Kafka refuses to create the topic {topic}: {explanation}")
    if code != errors.TopicAlreadyExistsError.errno:
        check(code, f"the topic {topic}")
    return not code


async def _settings(cluster: Cluster, topic: str) -> dict[str, str]:
    request = DescribeConfigsRequest([(ConfigResourceType.TOPIC, topic, None)])
    ((code, _, _, _, entries),) = (await cluster.ask_any(request)).resources
    check(code, f"to describe the settings of {topic}")
    return {name: value for name, value, *_ in entries if value is not None}
