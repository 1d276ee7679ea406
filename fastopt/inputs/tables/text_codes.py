"""Numbering the distinct texts of a column."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from fastopt.support.arrays import Ints
from fastopt.support.jit import kernel

# Below this, Arrow's own encoding is done before a kernel would be loaded.
MANY_ROWS = 200_000
_EXACT_BYTES = 7  # These fit in a fingerprint beside their count.
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_FREE = np.uint64(0)
_BATCH = 256


def numbered(texts: pa.ChunkedArray) -> tuple[pa.Array, Ints]:
    """The distinct texts in order of appearance, and each row's position among them."""
    if len(texts) >= MANY_ROWS:
        found = _by_fingerprint(texts)
        if found is not None:
            return found
    if len(texts) == 0:  # which older Arrow cannot encode
        return pa.array([], texts.type), np.zeros(0, dtype=np.int32)
    encoded = texts.dictionary_encode().combine_chunks()
    return encoded.dictionary, np.asarray(encoded.indices)


def _by_fingerprint(texts: pa.ChunkedArray) -> tuple[pa.Array, Ints] | None:
    """Look up integers in place of texts, which misses the cache far less. None if two collide."""
    chunks = [chunk for chunk in texts.chunks if len(chunk)]
    starts = np.cumsum([0, *map(len, chunks)])
    prints = np.empty(len(texts), dtype=np.uint64)
    longest = 0
    for chunk, start in zip(chunks, starts, strict=False):
        _, offsets, data = chunk.buffers()
        width: type[np.signedinteger] = (
            np.int64 if pa.types.is_large_string(chunk.type) else np.int32
        )
        all_bounds: Ints = np.frombuffer(offsets, width)
        bounds = all_bounds[chunk.offset : chunk.offset + len(chunk) + 1]
        letters = np.frombuffer(data or b"", np.uint8)
        longest = max(longest, _fingerprint(bounds, letters, prints[start:]))
    codes, first_rows = _number(prints)
    by_chunk = np.split(first_rows, np.searchsorted(first_rows, starts[1:-1]))
    distinct = pa.concat_arrays(
        [chunk.take(rows - at) for chunk, rows, at in zip(chunks, by_chunk, starts, strict=False)]
    )

    def is_spelled_right(chunk: pa.Array, start: int) -> bool:
        return bool(distinct.take(codes[start : start + len(chunk)]).equals(chunk))

    with ThreadPoolExecutor(pa.cpu_count()) as pool:
        is_exact = longest <= _EXACT_BYTES or all(pool.map(is_spelled_right, chunks, starts))
    return (distinct, codes) if is_exact else None


@kernel
def _fingerprint(bounds: Ints, letters: NDArray[np.uint8], prints: NDArray[np.uint64]) -> int:
    """Give each text a well-mixed number other than `_FREE`, and return the greatest length."""
    longest = 0
    for row in range(len(bounds) - 1):
        start, end = np.uint64(bounds[row]), np.uint64(bounds[row + 1])
        length = bounds[row + 1] - bounds[row]
        longest = max(longest, length)
        factor = np.uint64(256) if length <= _EXACT_BYTES else _GOLDEN
        value = np.uint64(length + 1)
        for at in range(start, end):
            value = value * factor + np.uint64(letters[at])
        # Both steps can be undone, so short texts stay distinct.
        value *= _GOLDEN
        prints[row] = max((value ^ value >> np.uint64(32)) * _GOLDEN, np.uint64(1))
    return longest


@kernel
def _number(prints: NDArray[np.uint64]) -> tuple[Ints, Ints]:
    """Each row's number, and each number's first row, by open addressing."""
    codes = np.empty(len(prints), dtype=np.int32)
    first_rows = np.empty(len(prints), dtype=np.int32)
    found = np.empty(_BATCH, dtype=np.uint64)
    bits = 10
    count = 0
    start = 0
    while start < len(prints):
        bits += 2
        shift = np.uint64(64 - bits)
        slots = np.zeros((1 << bits, 2), dtype=np.uint64)  # A fingerprint and its number.
        for code in range(count):
            slot = _slot_of(prints[first_rows[code]], slots, shift)
            slots[slot, 0] = prints[first_rows[code]]
            slots[slot, 1] = code
        while start < len(prints) and 3 * count < len(slots):
            end = min(start + _BATCH, len(prints))
            # A first look without branches, in which the cache misses overlap.
            for row in range(start, end):
                found[row - start] = slots[prints[row] >> shift, 0]
                codes[row] = slots[prints[row] >> shift, 1]
            for row in range(start, end):
                if found[row - start] != prints[row]:
                    slot = _slot_of(prints[row], slots, shift)
                    if slots[slot, 0] == _FREE:
                        slots[slot, 0] = prints[row]
                        slots[slot, 1] = count
                        first_rows[count] = row
                        count += 1
                    codes[row] = slots[slot, 1]
            start = end
    return codes, first_rows[:count]


@kernel
def _slot_of(value: np.uint64, slots: NDArray[np.uint64], shift: np.uint64) -> int:
    slot = np.int64(value >> shift)
    while slots[slot, 0] != value and slots[slot, 0] != _FREE:
        slot = (slot + 1) & (len(slots) - 1)
    return int(slot)
