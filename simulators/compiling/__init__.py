"""Turns the laws into machine code, once for each installation.

A `kernel` is a plain function that compiled code may call. Python may call it too, and one with
no branches also takes whole arrays: that is how the planner shares the plant's laws. An `entry`
is where Python calls into compiled code. Kernels allocate nothing, and work in their arguments.
"""

from simulators.compiling.entries import compile_engine, entry, kernel, without_waiting
from simulators.compiling.records import Flag, Record, Rows, frozen, rows

__all__ = [
    "Flag",
    "Record",
    "Rows",
    "compile_engine",
    "entry",
    "frozen",
    "kernel",
    "rows",
    "without_waiting",
]
