"""Turns the kernels into machine code, in a process of its own. Only this folder uses numba's internals."""
