"""The Numba back end: loops over bare memory, compiled once and called through ctypes."""
