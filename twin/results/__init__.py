"""A run's folder: its format, how it is written, and how it is read."""

from twin.results.chunked import Chunk, chunks
from twin.results.result import Result, open_run

__all__ = ["Chunk", "Result", "chunks", "open_run"]
