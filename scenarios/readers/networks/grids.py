"""From a grid file to entries of a scenario."""

from dataclasses import dataclass
from pathlib import Path

from scenarios.errors import InputError
from scenarios.readers.networks.grid_case import Entry, GridCase
from scenarios.readers.networks.matpower import read_matpower
from scenarios.readers.networks.pandapower_json import bundled_case, read_pandapower
from scenarios.readers.options import GridFile


@dataclass(frozen=True)
class ImportedGrid:
    lines: dict[str, Entry]
    loads: dict[str, Entry]
    generators: dict[str, Entry]
    notes: list[str]


def read_grid(options: GridFile) -> ImportedGrid:
    case = _read_case(options)
    total_mw = sum(case.load_mw.values())
    if options.load_series and not total_mw > 0:
        raise InputError("the grid has no load by which to share `load_series`.")
    loads: dict[str, Entry] = {}
    for bus, p_mw in case.load_mw.items():
        if p_mw and options.load_series:
            loads[f"D{bus}"] = {"bus": bus, "series": options.load_series, "share": p_mw / total_mw}
        elif p_mw:
            loads[f"D{bus}"] = {"bus": bus, "p_mw": p_mw}
    loads |= {f"S{bus}": {"bus": bus, "p_mw": p_mw} for bus, p_mw in case.fixed_mw.items() if p_mw}
    generators = {
        name: options.generator_defaults | entry
        for name, entry in case.generators.items()
        # A unit with no active power, such as a synchronous condenser, plays no part in DC.
        if options.with_generators and (entry["p_min_mw"] or entry["p_max_mw"])
    }
    notes = [f"{options.file or options.case}: {note}" for note in case.notes]
    return ImportedGrid(case.lines, loads, generators, notes)


def _read_case(options: GridFile) -> GridCase:
    if options.case and not options.file:
        return read_pandapower(bundled_case(options.case))
    if options.case or not options.file:
        raise InputError("an imported grid needs either `file` or `case`.")
    path = Path(options.file)
    if path.suffix.lower() in (".m", ".mat"):
        return read_matpower(path)
    if path.suffix.lower() == ".json":
        return read_pandapower(path)
    raise InputError(
        f"{path}: a grid file is a MATPOWER case (.m, .mat) or pandapower's JSON (.json). "
        "Pickles can run code and are never opened. A table of lines goes under `grid.lines`."
    )
