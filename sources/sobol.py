"""Scrambled Sobol points, in random streams that are determined by a seed and a name.

scipy has these, but takes a second to import, gives one stream per call, and may change its draws between
versions. A stored result must give the same events again.
"""

import hashlib
from functools import cache

import numpy as np

DIMENSIONS = 5
# Joe & Kuo (2008), dimensions 2 to 5: the primitive polynomial and the first direction numbers.
_POLYNOMIALS = ((3, (1,)), (7, (1, 3)), (11, (1, 3, 1)), (13, (1, 1, 1)))
_BITS = 24
_KEYS = 5


def stream(seed: int, *names: object) -> np.random.PCG64:
    """Random bits that depend only on the seed and the names, and not on the order of computation."""
    digest = hashlib.sha256(repr((int(seed), *map(str, names))).encode()).digest()
    return np.random.PCG64(int.from_bytes(digest[:16], "little"))


def _reverse_bits(word: np.ndarray) -> np.ndarray:
    for shift, mask in ((1, 0x55555555), (2, 0x33333333), (4, 0x0F0F0F0F)):
        word = ((word >> shift) & mask) | ((word & mask) << shift)
    return word.byteswap()


def _direction_numbers() -> np.ndarray:
    rows = [[1] * _BITS]
    for polynomial, first in _POLYNOMIALS:
        numbers, degree = list(first), len(first)
        while len(numbers) < _BITS:
            new = numbers[-degree]
            for back in range(1, degree + 1):
                if polynomial >> (degree - back) & 1:
                    new ^= numbers[-back] << back
            numbers.append(new)
        rows.append(numbers)
    return np.array(rows, np.uint32) << np.arange(31, 31 - _BITS, -1, dtype=np.uint32)


@cache
def _bit_reversed_points(bits: int) -> np.ndarray:
    """The first 2**bits points, with their most significant digit in the lowest bit."""
    points = np.zeros((DIMENSIONS, 1), np.uint32)
    for direction in _reverse_bits(_direction_numbers()).T[:bits]:
        points = np.hstack([points, points ^ direction[:, None]])
    return points


def scrambling_keys(bits: np.random.PCG64, count: int) -> np.ndarray:
    """Keys for `count` independent scramblings."""
    raw = bits.random_raw(count * _KEYS * DIMENSIONS) >> 32
    return np.ascontiguousarray(raw.astype(np.uint32).reshape(count, _KEYS, DIMENSIONS).transpose(1, 2, 0))


def sobol_points(index: np.ndarray, keys: np.ndarray, scrambling: np.ndarray) -> np.ndarray:
    """Point `index[i]` of scrambling `scrambling[i]`, as (dimension, i), each uniform in (0, 1).

    In sums and products, a bit depends only on the lower bits. With the bits reversed, this is Owen's nested
    scrambling (Burley 2020).
    """
    word = _bit_reversed_points(int(index.max(initial=0)).bit_length()).take(index, axis=1)
    shift, first, odd, second_shift, second = (key.take(scrambling, axis=1) for key in keys)
    word += shift
    word ^= word * (first << 1)
    word *= odd | 1
    word += second_shift
    word ^= word * (second << 1)
    return (_reverse_bits(word) + 0.5) * 2.0**-32
