"""Telling glibc's allocator what a server of large batches needs."""

from __future__ import annotations

import ctypes
import platform

_MEBIBYTE = 2**20
# From <malloc.h>.
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8


def reuse_freed_memory() -> None:
    """By default, each batch's buffers go back to the kernel and are faulted in again.

    That took nearly half of the time to receive a batch. Larger blocks, such as a pool, still go
    back at once, and with two arenas the memory kept does not grow with the number of threads.
    """
    if platform.libc_ver()[0] == "glibc":
        set_option = ctypes.CDLL(None).mallopt
        set_option(_M_MMAP_THRESHOLD, 8 * _MEBIBYTE)
        set_option(_M_TRIM_THRESHOLD, 48 * _MEBIBYTE)
        set_option(_M_ARENA_MAX, 2)
