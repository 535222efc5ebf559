"""Starts real Apache Kafka on loopback, from the jars that Maven resolves.

python -m tests.kafka.launcher [--port 9092] [--brokers 3] [--data FOLDER]
"""

import argparse
import asyncio
import fcntl
import hashlib
import logging
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, suppress
from pathlib import Path

import trustme
from aiokafka import AIOKafkaProducer
from aiokafka.errors import KafkaError
from cryptography.hazmat.primitives import serialization as pem

from tests.support.processes import free_port

POM = Path(__file__).with_name("pom.xml")
USERNAME, PASSWORD = "recorder", "only-for-tests"
START_SECONDS = 240

_CLUSTER_ID = "b3JkZXJ0cmFpbC10ZXN0cw"
_SMALL_JVM = ["-Xmx512m", "-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1", "-XX:-UsePerfData"]
_LOGIN = "listener.name.secure.{}.sasl.jaas.config"
_MODULES = "org.apache.kafka.common.security"


def missing_tools():
    return [tool for tool in ("java", "mvn") if shutil.which(tool) is None]


def jars():
    """Resolved once for each version of the pom."""
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "ordertrail-tests"
    folder = cache / f"kafka-{hashlib.sha256(POM.read_bytes()).hexdigest()[:12]}"
    cache.mkdir(parents=True, exist_ok=True)
    with open(cache / "lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not folder.exists():
            unfinished = folder.with_suffix(".unfinished")
            goal = ["dependency:copy-dependencies", f"-DoutputDirectory={unfinished}"]
            _run(["mvn", "--batch-mode", "--quiet", "--file", POM, *goal])
            unfinished.rename(folder)
    return folder


def java(main_class, *arguments):
    quiet = "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn"
    return ["java", *_SMALL_JVM, quiet, "-cp", f"{jars()}/*", main_class, *map(str, arguments)]


def _run(command):
    result = subprocess.run(command, capture_output=True, text=True)
    if result.returncode:
        raise RuntimeError(f"{command[0]} failed:\n{result.stdout}{result.stderr}")


class Node:
    """A broker that is also a controller. It has a plain listener, and one with TLS and SASL."""

    def __init__(self, number, folder, port):
        self.number, self.folder = number, folder
        self.port, self.secure_port, self.controller_port = port or free_port(), free_port(), free_port()
        self.properties = folder / "server.properties"
        self.log = folder / "server.log"
        self.process = None

    def start(self):
        if not (self.folder / "data" / "meta.properties").exists():
            logins = [
                f"--add-scram=SCRAM-SHA-{bits}=[name={USERNAME},password={PASSWORD}]" for bits in (256, 512)
            ]
            _run(java("kafka.tools.StorageTool", "format", "-t", _CLUSTER_ID, "-c", self.properties, *logins))
        with self.log.open("ab") as log:
            self.process = subprocess.Popen(java("kafka.Kafka", self.properties), stdout=log, stderr=log)

    def kill(self):
        if self.process is not None:
            self.process.kill()
            self.process.wait()
            self.process = None


class Brokers:
    def __init__(self, folder, count=1, port=None, settings=None):
        self.nodes = [Node(n + 1, folder / f"node-{n + 1}", port and port + n) for n in range(count)]
        self.servers = ",".join(f"127.0.0.1:{node.port}" for node in self.nodes)
        self.secure_servers = ",".join(f"127.0.0.1:{node.secure_port}" for node in self.nodes)
        self.ca_file, self._key_file = folder / "ca.pem", folder / "broker.pem"
        for node in self.nodes:
            node.folder.mkdir(parents=True, exist_ok=True)
            lines = (f"{name}={value}\n" for name, value in (self._settings(node) | (settings or {})).items())
            node.properties.write_text("".join(lines))
        authority = trustme.CA()
        authority.cert_pem.write_to_path(self.ca_file)
        self._key_file.write_bytes(_key_store(authority.issue_cert("127.0.0.1")))

    def __enter__(self):
        try:
            self.start()
        except BaseException:
            self.kill()
            raise
        return self

    def __exit__(self, *_):
        self.kill()

    def start(self):
        """Starts the nodes that are not running, and waits until transactions work."""
        stopped = [node for node in self.nodes if node.process is None]
        for node in stopped:
            node.start()
        # It would report every refused connection until then.
        logging.getLogger("aiokafka").setLevel(logging.CRITICAL)
        deadline = time.monotonic() + START_SECONDS
        while stopped and not asyncio.run(self._takes_transactions()):
            for node in self.nodes:
                if node.process.poll() is not None or time.monotonic() > deadline:
                    raise RuntimeError(f"Kafka did not start:\n{node.log.read_text()[-4000:]}")
            time.sleep(0.25)

    def kill(self):
        for node in self.nodes:
            node.kill()

    async def _takes_transactions(self):
        producer = AIOKafkaProducer(bootstrap_servers=self.servers, transactional_id="ready")
        try:
            await asyncio.wait_for(producer.start(), 10)
            return len(producer.client.cluster.brokers()) == len(self.nodes)
        except (KafkaError, OSError):
            return False
        finally:
            await producer.stop()

    def _settings(self, node):
        replicas = min(3, len(self.nodes))
        listeners = f"PLAINTEXT://127.0.0.1:{node.port},SECURE://127.0.0.1:{node.secure_port}"
        scram = f"{_MODULES}.scram.ScramLoginModule required;"
        oauth = f"{_MODULES}.oauthbearer.OAuthBearerLoginModule"
        return {
            "process.roles": "broker,controller",
            "node.id": node.number,
            "controller.quorum.voters": ",".join(
                f"{n.number}@127.0.0.1:{n.controller_port}" for n in self.nodes
            ),
            "listeners": f"{listeners},CONTROLLER://127.0.0.1:{node.controller_port}",
            "advertised.listeners": listeners,
            "controller.listener.names": "CONTROLLER",
            "inter.broker.listener.name": "PLAINTEXT",
            "listener.security.protocol.map": "PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT,SECURE:SASL_SSL",
            "log.dirs": node.folder / "data",
            "ssl.keystore.type": "PEM",
            "ssl.keystore.location": self._key_file,
            "sasl.enabled.mechanisms": "PLAIN,SCRAM-SHA-256,SCRAM-SHA-512,OAUTHBEARER",
            _LOGIN.format(
                "plain"
            ): f'{_MODULES}.plain.PlainLoginModule required user_{USERNAME}="{PASSWORD}";',
            _LOGIN.format("scram-sha-256"): scram,
            _LOGIN.format("scram-sha-512"): scram,
            # Kafka's own validator of unsigned tokens, which checks their subject and their expiry.
            _LOGIN.format("oauthbearer"): f'{oauth} required unsecuredLoginStringClaim_sub="broker";',
            "listener.name.secure.oauthbearer.connections.max.reauth.ms": 3_600_000,
            "offsets.topic.replication.factor": replicas,
            "transaction.state.log.replication.factor": replicas,
            "transaction.state.log.min.isr": min(2, replicas),
            "share.coordinator.state.topic.replication.factor": replicas,
            "share.coordinator.state.topic.min.isr": 1,
            # The rest keeps it small and quick.
            "log.cleaner.dedupe.buffer.size": 8 * 1024 * 1024,
            "offsets.topic.num.partitions": 1,
            "transaction.state.log.num.partitions": 1,
            "group.initial.rebalance.delay.ms": 0,
            "group.min.session.timeout.ms": 1000,
            "num.network.threads": 2,
            "num.io.threads": 4,
        }


def _key_store(certificate):
    """Kafka reads a key in PKCS #8 only."""
    key = pem.load_pem_private_key(certificate.private_key_pem.bytes(), None)
    data = key.private_bytes(pem.Encoding.PEM, pem.PrivateFormat.PKCS8, pem.NoEncryption())
    return data + certificate.cert_chain_pems[0].bytes()


def main():
    parser = argparse.ArgumentParser(description="Runs Apache Kafka on loopback until interrupted.")
    parser.add_argument("--port", type=int, default=9092, help="of the first broker; the others follow it")
    parser.add_argument("--brokers", type=int, default=1)
    parser.add_argument("--data", type=Path, help="keep the topics here, rather than in a temporary folder")
    options = parser.parse_args()
    if missing := missing_tools():
        sys.exit(f"Kafka needs Java 17 and Maven; not found: {', '.join(missing)}")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt), ExitStack() as stack:
        folder = options.data or Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="kafka-")))
        brokers = stack.enter_context(Brokers(folder.resolve(), options.brokers, options.port))
        print(f"Kafka is ready: --journal kafka://{brokers.servers}/NAME. Ctrl-C stops it.", flush=True)
        signal.pause()


if __name__ == "__main__":
    main()
