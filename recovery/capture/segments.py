"""Finds the TCP segment in a captured frame."""

import struct
from ipaddress import ip_address

from msgspec import Struct

FIN, SYN, RST, ACK = 0x01, 0x02, 0x04, 0x10

_IP_TYPES = (b"\x08\x00", b"\x86\xdd")
_VLAN_TYPES = (b"\x81\x00", b"\x88\xa8", b"\x91\x00")
_LINKS: dict[int, tuple[int | None, int]] = {
    0: (None, 4),  # BSD loopback
    1: (12, 14),  # Ethernet
    12: (None, 0),  # raw IP, as most systems number it
    101: (None, 0),  # raw IP
    108: (None, 4),  # OpenBSD loopback
    113: (14, 16),  # Linux cooked
    228: (None, 0),  # IPv4
    229: (None, 0),  # IPv6
    276: (0, 20),  # Linux cooked, version 2
}
"""For each link type, where its EtherType is and where its header ends."""
_TCP = 6
_IPV6_OPTION_HEADERS = (0, 43, 60)

_read_ipv4 = struct.Struct(">2xH2xHxB2x4s4s").unpack_from
_read_ipv6 = struct.Struct(">4xHBx16s16s").unpack_from
_read_tcp = struct.Struct(">HHIIBB").unpack_from

Endpoint = tuple[bytes, int]


class Segment(Struct, gc=False):
    time: int
    sender: Endpoint
    receiver: Endpoint
    sequence: int
    acknowledged: int
    flags: int
    data: bytes
    size: int
    """On the wire. A snap length leaves `data` shorter."""


class UnknownLink(Exception):
    pass


def endpoint_text(endpoint: Endpoint) -> str:
    address = ip_address(endpoint[0])
    return f"{address}:{endpoint[1]}" if address.version == 4 else f"[{address}]:{endpoint[1]}"


def segment_of(time: int, link: int, frame: bytes) -> Segment | None:
    """None for anything but TCP. Checksums are not checked: a sender's own capture has none yet."""
    if link not in _LINKS:
        raise UnknownLink
    type_at, at = _LINKS[link]
    if type_at is not None:
        while frame[type_at : type_at + 2] in _VLAN_TYPES:
            type_at, at = at + 2, at + 4
        if frame[type_at : type_at + 2] not in _IP_TYPES:
            return None
    try:
        return _from_ip(time, frame, at)
    except (struct.error, IndexError):
        return None


def _from_ip(time: int, frame: bytes, at: int) -> Segment | None:
    # A length of 0 comes from segmentation offload. Otherwise it cuts off padding and taps' trailers.
    if frame[at] >> 4 == 4:
        size, fragment, carried, sender, receiver = _read_ipv4(frame, at)
        if fragment & 0x1FFF:
            return None
        end = at + size if size else len(frame)
        at += (frame[at] & 0x0F) * 4
    elif frame[at] >> 4 == 6:
        size, carried, sender, receiver = _read_ipv6(frame, at)
        at += 40
        end = at + size if size else len(frame)
        while carried in _IPV6_OPTION_HEADERS:
            carried, at = frame[at], at + 8 + frame[at + 1] * 8
    else:
        return None
    if carried != _TCP:
        return None
    from_port, to_port, sequence, acknowledged, words, flags = _read_tcp(frame, at)
    start = at + (words >> 4) * 4
    if not at + 20 <= start <= end:
        return None
    ends = (sender, from_port), (receiver, to_port)
    return Segment(time, *ends, sequence, acknowledged, flags, frame[start:end], end - start)
