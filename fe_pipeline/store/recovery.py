"""Recovery packets: what lets a row be found in results.h5 when HDF5 cannot find it.

HDF5 reaches every value through a few indexes, and the table is written last, so one bad byte or
a cut could cost every row. The file therefore also holds the study once more, and, beside each
block of experiments, their rows and the places of their samples. A packet is

    MARK, sizes and CRC-32 (HEADER), deflated JSON, the addresses of chunks (little-endian int64)

and is found by searching the bytes for MARK. The samples themselves are stored only once.
"""

import json
import struct
import zlib
from collections.abc import Iterator
from contextlib import suppress
from typing import IO, Any

import h5py
import numpy as np

from fe_pipeline.store.format import READ_BYTES

MARK = b"\x89fe-pipeline recovery 1\n"
HEADER = struct.Struct("<QQI")  # bytes of deflated JSON, number of addresses, CRC-32 of the former
SECTOR = 4096


def write_packet(file: h5py.File, content: dict[str, Any], addresses: int = 0) -> h5py.Dataset:
    """With room at its end for `addresses`, which are known only once the chunks are written."""
    packed = zlib.compress(json.dumps(content).encode(), 5)
    header = HEADER.pack(len(packed), addresses, zlib.crc32(packed))
    raw = np.frombuffer(b"".join([MARK, header, packed, bytes(8 * addresses)]), "u1")
    group = file.require_group("recovery")
    dataset = group.create_dataset(str(len(group)), data=raw)
    dataset.attrs.update(units="1", description="for `fe-pipeline repair`")
    return dataset


def fill_addresses(packet: h5py.Dataset, addresses: list[int]) -> None:
    if addresses:
        packet[-8 * len(addresses) :] = np.array(addresses, "<i8").view("u1")


def chunk_addresses(dataset: h5py.Dataset) -> list[int]:
    """In the order of the samples."""
    if not hasattr(dataset.id, "chunk_iter"):  # before HDF5 1.12.3
        return [
            dataset.id.get_chunk_info(n).byte_offset for n in range(dataset.id.get_num_chunks())
        ]
    chunks: list[Any] = []
    if len(dataset):
        dataset.id.chunk_iter(chunks.append)
    return [chunk.byte_offset for chunk in sorted(chunks)]


def find_packets(file: IO[bytes], size: int) -> Iterator[tuple[dict[str, Any], list[int]]]:
    """The content and the addresses of each packet that matches its CRC, without HDF5."""
    for start in range(0, size, READ_BYTES):
        window, found = read_at(file, start, READ_BYTES + len(MARK) - 1), -1
        while (found := window.find(MARK, found + 1)) >= 0:
            place = start + found + len(MARK)
            length, count, crc = HEADER.unpack(read_at(file, place, HEADER.size))
            if max(length, 8 * count) > size:
                continue
            packed = read_at(file, place + HEADER.size, length)
            if length and zlib.crc32(packed) == crc:
                raw = read_at(file, place + HEADER.size + length, 8 * count)
                yield json.loads(zlib.decompress(packed)), np.frombuffer(raw, "<i8").tolist()


def read_at(file: IO[bytes], start: int, size: int) -> bytes:
    """Zeros stand for what is past the end of the file, and for sectors that cannot be read."""
    with suppress(OSError, ValueError, OverflowError):
        file.seek(start)
        return file.read(size).ljust(size, b"\0")
    if size <= SECTOR:
        return bytes(size)
    return read_at(file, start, size // 2) + read_at(file, start + size // 2, size - size // 2)
