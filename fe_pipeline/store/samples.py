"""How samples are kept: histories to the precision that they have, in about three bytes each.

A rounded sample is still a double, whose low four bytes are zero. Packed samples are what HDF5's
shuffle and deflate filters read: a zlib stream of every first byte, then every second, and so on.
Only bytes that come in runs are compressed. The others are stored as they are, which is many times
quicker, and lets a damaged byte spoil one sample instead of all that follow it.
"""

import struct
import zlib
from contextlib import suppress

import numpy as np

from fe_pipeline.units import Array

DROPPED_BITS = 32  # of the 52 of a fraction, so that a sample moves by at most 2**-21 of itself
# From RFC 1950 and RFC 1951.
ZLIB_HEADER, STORED_BLOCK, LONGEST_BLOCK = b"\x78\x01", struct.Struct("<xHH"), 0xFFFF
SHORTEST_MEAN_RUN = 3


def rounded(samples: Array) -> Array:
    bits, unit = np.ascontiguousarray(samples, "<f8").view("<u8"), np.uint64(2**DROPPED_BITS)
    return ((bits + unit // np.uint64(2)) & ~(unit - np.uint64(1))).view("<f8")


def to_bytes(samples: Array) -> bytes:
    """Quicker than packing: the high halves alone, if the low ones are all zero."""
    halves = np.ascontiguousarray(samples, "<f8").view("<u4")
    return (halves if halves[::2].any() else halves[1::2]).tobytes()


def from_bytes(raw: bytes, length: int) -> Array:
    if len(raw) == 8 * length:
        return np.frombuffer(raw, "<f8").copy()
    halves = np.zeros(2 * length, "<u4")
    halves[1::2] = np.frombuffer(raw, "<u4", length)
    return halves.view("<f8")


def pack(samples: Array, length: int = 0) -> bytes:
    """Zeros follow the samples, up to `length`."""
    planes = np.zeros((8, max(length, len(samples))), "u1")
    planes[:, : len(samples)] = np.ascontiguousarray(samples, "<f8").view("u1").reshape(-1, 8).T
    deflate = zlib.compressobj(1, wbits=-zlib.MAX_WBITS, strategy=zlib.Z_RLE)
    stream = [ZLIB_HEADER]
    for plane in planes:
        used = plane[: len(samples)]
        if SHORTEST_MEAN_RUN * np.count_nonzero(used[1:] != used[:-1]) > len(used):
            stream.append(deflate.flush(zlib.Z_FULL_FLUSH))
            for start in range(0, len(used), LONGEST_BLOCK):
                block = used[start : start + LONGEST_BLOCK].tobytes()
                stream += STORED_BLOCK.pack(len(block), len(block) ^ 0xFFFF), block
            plane = plane[len(used) :]
        stream.append(deflate.compress(plane.data))
    return b"".join([*stream, deflate.flush(), zlib.adler32(planes.data).to_bytes(4, "big")])


def unpack(stream: bytes, length: int) -> Array:
    """With no check, so that sound samples can be saved from among damaged ones."""
    planes = b""
    with suppress(zlib.error):
        planes = inflated(stream, 8 * length)
    return unshuffled(planes.ljust(8 * length, b"\0"), 8).view("<f8")


def inflated(stream: bytes, most: int) -> bytes:
    return zlib.decompressobj(-zlib.MAX_WBITS).decompress(stream[len(ZLIB_HEADER) :], most)


def unshuffled(planes: bytes, width: int) -> np.ndarray:
    return np.frombuffer(planes, "u1").reshape(width, -1).T.flatten()
