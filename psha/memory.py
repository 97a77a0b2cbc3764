"""A hint to the memory allocator."""

import numpy as np


def keep_freed_memory() -> None:
    """Once it has freed a block this large, glibc keeps memory for reuse, which spares most page faults."""
    np.empty(31 << 20, np.uint8)
