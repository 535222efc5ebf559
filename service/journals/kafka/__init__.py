"""The journal on Apache Kafka. docs/kafka.md has the layout of the topics and the theory of takeover."""

import logging

from .journal import KafkaJournal

__all__ = ["KafkaJournal"]

# Every failure reaches the caller with its cause. The library's own log would repeat it on each
# retry, and at debug level it holds the SASL exchange.
logging.getLogger("aiokafka").setLevel(logging.CRITICAL)
