"""As much of Thrift's compact protocol as the headers and footer of a Parquet file need."""

from collections.abc import Mapping, Sequence

Value = tuple[int, bytes]
"""The protocol's number for a type, and something of that type."""


def varint(number: int) -> bytes:
    """A number of 0 or more, seven bits to a byte and the lowest first."""
    digits = bytearray()
    while number > 127:
        digits.append(number & 127 | 128)
        number >>= 7
    digits.append(number)
    return bytes(digits)


def i32(number: int) -> Value:
    if number >= 2**31:
        raise OverflowError(f"{number:,} is too large for a Parquet file")
    return 5, varint(2 * number)


def i64(number: int) -> Value:
    return 6, varint(2 * number)


def binary(content: bytes) -> Value:
    return 8, varint(len(content)) + content


def listed(items: Sequence[Value]) -> Value:
    """There must be at least one item."""
    head = bytes([min(len(items), 15) << 4 | items[0][0]])
    count = varint(len(items)) if len(items) >= 15 else b""
    return 9, b"".join([head, count, *[content for _, content in items]])


def struct(fields: Mapping[int, Value]) -> Value:
    """The fields' numbers must rise, by at most 15 at a time."""
    content, last = bytearray(), 0
    for number, (kind, value) in fields.items():
        content.append(number - last << 4 | kind)
        content += value
        last = number
    return 12, bytes(content) + b"\0"
