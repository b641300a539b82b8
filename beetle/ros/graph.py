"""A ROS 2 node on plain DDS: its network, ROS' names and QoS, and its entry in ROS' graph."""

import os
import socket
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from cyclonedds.core import (
    DDSException,
    InstanceState,
    Policy,
    Qos,
    ReadCondition,
    SampleState,
    ViewState,
    WaitSet,
)
from cyclonedds.domain import Domain, DomainParticipant
from cyclonedds.pub import DataWriter
from cyclonedds.sub import DataReader
from cyclonedds.topic import Topic
from cyclonedds.util import duration

from beetle.errors import InputError
from beetle.ros.messages import id_size, make, message_type, type_hash
from hw_interface.spinal.site import Ros

NAME = "flight"
_NODES = "rmw_dds_common/msg/ParticipantEntitiesInfo"
_RELIABLE = Policy.Reliability.Reliable(duration(milliseconds=10))
_ANY_SAMPLE = SampleState.Any | ViewState.Any | InstanceState.Any
_LATEST_NS = 10 * 10**9  # a message that seems to be later than this is of another clock
# Cyclone DDS rejects the XTypes descriptions of Fast DDS 3, vendor 1.15, so it matches by name.
_CONFIG = """\
<CycloneDDS><Domain id="any">
  <General>
    <Interfaces><NetworkInterface name="{interface}"/></Interfaces>
    <AllowMulticast>{multicast}</AllowMulticast>
  </General>
  <Discovery>
    <ParticipantIndex>auto</ParticipantIndex>
    <Peers AddLocalhost="false">{peers}</Peers>
  </Discovery>
  <Compatibility><IgnoreTypeInformation>1.15</IgnoreTypeInformation></Compatibility>
  <Internal><MaxSampleSize>4 MiB</MaxSampleSize></Internal>
  <Tracing><Verbosity>severe</Verbosity><OutputFile>stderr</OutputFile></Tracing>
</Domain></CycloneDDS>"""


def _config(site: Ros) -> str:
    """It takes the place of CYCLONEDDS_URI. Multicast only finds peers, if none is named."""
    addresses = site.peers if site.interface else ("127.0.0.1",)
    peers = "".join(f'<Peer Address="{address}" PruneDelay="inf"/>' for address in addresses)
    multicast = "false" if peers else "spdp"
    return _CONFIG.format(interface=site.interface or "lo", multicast=multicast, peers=peers)


def _confine_sockets(interface: str) -> None:
    """Cyclone DDS announces itself on one interface, but would listen on all."""
    for path in Path("/proc/self/fd").iterdir():
        if path.is_socket():
            with socket.socket(fileno=os.dup(int(path.name))) as found:
                if found.family in (socket.AF_INET, socket.AF_INET6):
                    found.setsockopt(socket.SOL_SOCKET, socket.SO_BINDTODEVICE, interface.encode())


class Node:
    """Raises InputError if DDS cannot start. Call `announce` once it has all its topics."""

    def __init__(self, namespace: str, domain: int, site: Ros) -> None:
        self._namespace, interface = namespace, site.interface or "lo"
        self._readers: list[DataReader[Any]] = []
        self._writers: list[DataWriter[Any]] = []
        try:
            self._domain = Domain(domain, _config(site))
            _confine_sockets(interface)  # with no participant yet, nothing has been matched
            self.participant = DomainParticipant(domain, Qos(Policy.Userdata(b"enclave=/;")))
        except (DDSException, OSError) as error:
            raise InputError(f"DDS cannot start on the interface {interface}: {error}") from None
        listing = Topic(self.participant, "ros_discovery_info", message_type(_NODES))
        self._graph = self._writer(listing, _NODES, latched=True)

    def publisher(self, topic: str, kind: str, latched: bool = False) -> Callable[[Any], None]:
        """Reliable, which suits a subscriber of either kind. It never waits for one."""
        writer = self._writer(self._topic(topic, kind), kind, latched)
        self._writers.append(writer)

        def publish(message: object) -> None:
            with suppress(DDSException):  # a subscriber that does not acknowledge
                writer.write(message)

        return publish

    def readers(self, topic: str, kind: str, depth: int) -> list[DataReader[Any]]:
        """A reliable one would hear no best-effort publisher, and the other may lose a goal.

        Both are volatile: a goal that was published before this flight is not for it.
        """
        named, history = self._topic(topic, kind), Policy.History.KeepLast(depth)
        readers = [
            DataReader(self.participant, named, Qos(reliability, history, _described(kind)))
            for reliability in (_RELIABLE, Policy.Reliability.BestEffort)
        ]
        self._readers += readers
        return readers

    def announce(self) -> None:
        """As `ros2 node list` and `ros2 node info` read it."""
        ends = ([_id(end) for end in side] for side in (self._readers, self._writers))
        node = make("rmw_dds_common/NodeEntitiesInfo", f"/{self._namespace}", NAME, *ends)
        self._list_nodes([node])

    def close(self) -> None:
        """Tells the peers, which would else list the node until its lease ends."""
        self._list_nodes([])
        for writer in (self._graph, *self._writers):
            with suppress(AttributeError):  # which the binding raises in place of a time-out
                writer.wait_for_acks(duration(milliseconds=100))
        self._domain.__del__()  # the binding has no other call that deletes it

    def full_name(self, topic: str) -> str:
        return topic if topic.startswith("/") else f"/{self._namespace}/{topic}"

    def _list_nodes(self, nodes: list[Any]) -> None:
        self._graph.write(message_type(_NODES)(_id(self.participant), nodes))

    def _topic(self, topic: str, kind: str) -> Topic[Any]:
        return Topic(self.participant, f"rt{self.full_name(topic)}", message_type(kind))

    def _writer(self, topic: Topic[Any], kind: str, latched: bool) -> DataWriter[Any]:
        durability = Policy.Durability.TransientLocal if latched else Policy.Durability.Volatile
        history = Policy.History.KeepLast(1 if latched else 10)
        qos = Qos(_RELIABLE, durability, history, _described(kind))
        return DataWriter(self.participant, topic, qos)


def _id(entity: Any) -> Any:
    return make("rmw_dds_common/Gid", entity.guid.bytes.ljust(id_size(), b"\0"))


def _described(kind: str) -> Any:
    return Policy.Userdata(f"typehash={type_hash(kind)};".encode())


class Subscriptions:
    """Of one thread. Only a topic's last `depth` messages are kept, so a flood is not decoded."""

    def __init__(self, node: Node, kinds: dict[str, str], depth: int = 1) -> None:
        self._depth, self._waiting = depth, WaitSet(node.participant)
        self._readers = {topic: node.readers(topic, kind, depth) for topic, kind in kinds.items()}
        self._sent_at = 0  # ns, by the clock of the last message's publisher
        for readers in self._readers.values():
            for reader in readers:
                self._waiting.attach(ReadCondition(reader, _ANY_SAMPLE))

    def wait(self, seconds: float) -> None:
        self._waiting.wait(duration(seconds=seconds))

    def take(self) -> Iterator[tuple[str, Any]]:
        """Each message once, with its topic, in the order in which they were sent: the last goal
        counts, whichever its topic. None for one that cannot be decoded.
        """
        taken = []
        for topic, readers in self._readers.items():
            for reader in readers:
                try:
                    taken += [(topic, one) for one in reader.take(self._depth)]
                except Exception:  # whatever the decoder makes of bytes that are not of this type
                    yield topic, None
        taken.sort(key=lambda pair: pair[1].sample_info.source_timestamp)
        yield from ((topic, one) for topic, one in taken if self._is_new(one.sample_info))

    def _is_new(self, info: Any) -> bool:
        """Both of a topic's readers get what a reliable publisher sends. What was lost is sent
        again seconds later, and must not undo a newer goal of another topic.
        """
        if not info.valid_data or 0 <= self._sent_at - info.source_timestamp < _LATEST_NS:
            return False
        self._sent_at = info.source_timestamp
        return True
