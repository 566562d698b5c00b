"""Writes a run's folder so that it is whole at every moment, whenever the process may die."""

import json
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from scenarios.held_files import remove
from twin.results import layout
from twin.results.durable import DurableFolder
from twin.results.parts import running_kpis, unbroken_parts


class RunWriter(DurableFolder):
    _info: dict[str, Any]  # the content of run.json, from `begin` on

    def clear(self) -> None:
        """Remove an earlier run's files, and no others."""
        summaries = layout.DELIVERIES, layout.CHECKPOINT, layout.KPIS, layout.REPORT
        for name in (*summaries, *layout.TABLES, layout.RUN):
            remove(self.folder / name)

    def begin(self, info: dict[str, Any], time_s: int) -> None:
        """Mark the run as running from `time_s`, and drop what a checkpoint never confirmed."""
        self._info = info
        self.set_status("running")
        remove(self.folder / layout.REPORT)
        self._wind_back_kpis(time_s)
        for name, schema in layout.TABLES.items():
            (self.folder / name).mkdir(exist_ok=True)
            for part in layout.parts(self.folder / name):
                if layout.part_span_s(part)[1] > time_s:
                    remove(self.folder / layout.DELIVERIES)  # they may count this part
                    remove(part)
            self._write_table(Path(name, layout.part_name(0, 0)), schema.empty_table())

    def set_status(self, status: str, error: str | None = None) -> None:
        content = self._info | {"status": status, "error": error}
        self.write(layout.RUN, json.dumps(content, ensure_ascii=False).encode())

    def append(
        self, span_s: tuple[int, int], rows: pa.Table, plans: pa.Table, kpis: dict[str, float]
    ) -> None:
        """Store a span of the run. Its rows come after its plans, since readers look for rows."""
        name = layout.part_name(*span_s)
        text = _kpi_text(kpis)
        if len(plans):
            self._write_table(Path(layout.PLANS, name), plans)
        rows = rows.replace_schema_metadata({layout.RUNNING_KPIS: text})
        self._write_table(Path(layout.TIMESERIES, name), rows)
        self.write(layout.KPIS, text)

    def save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        content = {"format_version": layout.CHECKPOINT_VERSION} | checkpoint
        self.write(layout.CHECKPOINT, json.dumps(content).encode())

    def _wind_back_kpis(self, time_s: int) -> None:
        parts = unbroken_parts(self.folder, time_s / 3600)
        if confirmed := [part for part in parts if layout.part_span_s(part)[1] <= time_s]:
            self.write(layout.KPIS, _kpi_text(running_kpis(confirmed[-1])))
        else:
            remove(self.folder / layout.KPIS)

    def _write_table(self, name: Path, table: pa.Table) -> None:
        sink = pa.BufferOutputStream()
        pq.write_table(table, sink, compression="zstd")
        self.write(name, sink.getvalue().to_pybytes())


def _kpi_text(kpis: dict[str, float]) -> bytes:
    return json.dumps(kpis, indent=2, allow_nan=False).encode()
