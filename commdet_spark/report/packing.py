"""The page's data as one compressed text, which `assets/unpack.js` reads.

It is base 64, in which no name can act as markup. Inside are the length of a JSON document, the
document, and the arrays that it points to.
"""

from __future__ import annotations

import base64
import json
import zlib
from typing import Any

import numpy as np
import pyarrow as pa

from commdet_spark.core.arrays import Array


def packed(data: dict[str, Any]) -> str:
    """NumPy arrays in `data` must hold integers of at most 32 bits."""
    planes: list[bytes] = []

    def pointer(values: Array) -> dict[str, list[int]]:
        # Low bytes with low bytes, and so on: the high ones are nearly all alike.
        unsigned = values.astype("<u4")
        width = (int(unsigned.max(initial=0)).bit_length() + 7) // 8
        start = sum(map(len, planes))
        planes.extend(unsigned.view(np.uint8)[byte::4].tobytes() for byte in range(width))
        return {"$array": [start, len(values), width]}

    document = json.dumps(data, default=pointer, separators=(",", ":"), allow_nan=False).encode()
    pieces = [_deflated(len(document).to_bytes(4, "little") + document, zlib.Z_DEFAULT_STRATEGY)]
    # Searching numbers for repeats takes long and finds little.
    pieces += [_deflated(plane, zlib.Z_RLE) for plane in planes]
    return base64.b64encode(b"".join([*pieces, zlib.compressobj(wbits=-15).flush()])).decode()


def _deflated(data: bytes, strategy: int) -> bytes:
    """Blocks that others can follow in the same stream."""
    compressor = zlib.compressobj(4, wbits=-15, strategy=strategy)
    return compressor.compress(data) + compressor.flush(zlib.Z_SYNC_FLUSH)


def texts(ids: pa.Array) -> object:
    """Ids, which the page gets as text: its numbers are exact only up to 2^53."""
    if pa.types.is_integer(ids.type) and len(ids):
        values = ids.to_numpy()
        if values.min() >= 0 and values.max() < 2**31:
            return {"$steps": np.diff(values, prepend=0)}
    return ids.cast(pa.large_string()).to_pylist()


def numbers(values: Array) -> object:
    """Floats of which many are equal. The page gets NaN for those that are not finite."""
    coded = pa.array(values, mask=~np.isfinite(values)).dictionary_encode(null_encoding="encode")
    return {"$values": coded.dictionary.to_pylist(), "codes": coded.indices.to_numpy()}


def rounded(values: Array, digits: int) -> Array:
    """To this many significant digits."""
    magnitude = np.floor(np.log10(np.maximum(np.abs(values), 1e-300)))
    scale = 10.0 ** (digits - 1 - magnitude)
    return np.asarray(np.round(values * scale) / scale)
