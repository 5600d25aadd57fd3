"""A stable sort that carries a second array along.

NumPy sorts plain integers several times faster than it finds an order, and short ones faster
still. So each item becomes one integer: a rounded key, then its position. A last pass puts right
the few items whose keys were rounded together.
"""

import numpy as np

from rtbcm._jit.kernels import kernel
from rtbcm._util.arrays import Array, Indices

MOST_FOR_32_BITS = 2**16


def sort_together(keys: Array, values: Indices) -> tuple[Array, Indices]:
    """New arrays in order of key, in O(n log n) at worst. Equal keys keep their order.

    Keys are 64-bit integers or floats, none negative. Such floats sort as their bits do.
    """
    bits, position_bits = keys.view(np.int64), (keys.size - 1).bit_length()
    sorted_keys, sorted_values = np.empty_like(keys), np.empty_like(values)
    sorted_bits = sorted_keys.view(np.int64)
    for width in (32, 62) if keys.size <= MOST_FOR_32_BITS else (62,):
        packed = np.empty(keys.size, np.uint32) if width == 32 else sorted_bits
        _pack(bits, min(width - position_bits, 50), position_bits, packed)
        packed.sort()
        if _unpack(packed, position_bits, bits, values, sorted_bits, sorted_values):
            return sorted_keys, sorted_values
    order = np.argsort(bits, kind="stable")
    return keys[order], values[order]  # type: ignore[return-value]


@kernel
def _pack(keys: Indices, key_bits: int, position_bits: int, packed: Indices) -> None:
    lowest, highest = np.iinfo(np.int64).max, 0
    for position in range(keys.size):
        lowest, highest = min(lowest, keys[position]), max(highest, keys[position])
    scale = (2.0**key_bits - 1) / (highest - lowest + 1.0)
    for position in range(keys.size):
        packed[position] = int((keys[position] - lowest) * scale) << position_bits | position


@kernel
def _unpack(
    packed: Indices,
    position_bits: int,
    keys: Indices,
    values: Indices,
    sorted_keys: Indices,
    sorted_values: Indices,
) -> bool:
    """Fetch the whole keys, and finish by insertion. It gives up, with False, if that is slow."""
    for k in range(packed.size):
        position = np.uint64(packed[k] & ((1 << position_bits) - 1))
        sorted_keys[k], sorted_values[k] = keys[position], values[position]
    moves_left = 2 * packed.size
    for k in range(np.uint64(1), np.uint64(packed.size)):
        if sorted_keys[k] < sorted_keys[k - np.uint64(1)]:
            key, value, place = sorted_keys[k], sorted_values[k], np.int64(k)
            while place > 0 and key < sorted_keys[place - 1]:
                sorted_keys[place] = sorted_keys[place - 1]
                sorted_values[place] = sorted_values[place - 1]
                place, moves_left = place - 1, moves_left - 1
            sorted_keys[place], sorted_values[place] = key, value
            if moves_left < 0:
                return False
    return True
