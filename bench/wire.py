"""LDAP requests as BER, made ahead of time so that the client costs little."""

from __future__ import annotations

from dataset import Entry
from servers import PASSWORD, SUFFIX


def ber(tag: int, *parts: bytes | str) -> bytes:
    body = b"".join(part.encode() if isinstance(part, str) else part for part in parts)
    size = len(body)
    return bytes([tag]) + (bytes([size]) if size < 128 else b"\x82" + size.to_bytes(2, "big")) + body


def text(value: str) -> bytes:
    return ber(0x04, value)


def message(request: bytes, number: int) -> bytes:
    return ber(0x30, ber(0x02, (0x10000 + number).to_bytes(3, "big")), request)


def attribute(name: str, values: list[str]) -> bytes:
    return ber(0x30, text(name), ber(0x31, *map(text, values)))


def equal(name: str, value: str) -> bytes:
    return ber(0xA3, text(name), text(value))


def bind(dn: str) -> bytes:
    return ber(0x60, ber(0x02, b"\3"), text(dn), ber(0x80, PASSWORD))


def search(condition: bytes, *attributes: str) -> bytes:
    subtree_without_limits = bytes.fromhex("0a0102 0a0100 020100 020100 010100")
    return ber(0x63, text(SUFFIX), subtree_without_limits, condition, ber(0x30, *map(text, attributes)))


def add(entry: Entry) -> bytes:
    return ber(0x68, text(entry[0]), ber(0x30, *(attribute(*pair) for pair in entry[1].items())))


def modify(dn: str, kind: int, name: str, value: str) -> bytes:
    return ber(0x66, text(dn), ber(0x30, ber(0x30, ber(0x0A, bytes([kind])), attribute(name, [value]))))
