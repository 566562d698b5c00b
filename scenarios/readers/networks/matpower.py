"""MATPOWER cases, read as data. Conversions of units are worked out, and other code refused."""

import io
import re
from collections import Counter
from pathlib import Path

import numpy as np

from scenarios.arrays import Array
from scenarios.errors import InputError
from scenarios.readers.networks import grid_case as case
from scenarios.readers.networks.grid_case import Entry, GridCase
from scenarios.readers.networks.matpower_arithmetic import Arithmetic
from scenarios.readers.spelling import listed, quoted
from scenarios.readers.text import decode, read_bytes

_LEAST_COLUMNS = {"baseMVA": 1, "bus": 5, "branch": 11, "gen": 10, "gencost": 5, "dcline": 5}
_STATEMENT = re.compile(r"(?:\[[^\]]*\]|\{[^}]*\}|\.\.\..*\n|[^;\n])++")
_FIELD = re.compile(
    rf"(?s)(?:(?:if|for|while)\b.*?)?\w+\.({'|'.join(_LEAST_COLUMNS)})\b\s*(?:=\s*(.*))?"
)
_GEN_BUS, _GEN_STATUS, _GEN_MAX, _GEN_MIN = 0, 7, 8, 9
_PIECEWISE = 1


def read_matpower(path: Path) -> GridCase:
    matrices = _binary_matrices(path) if path.suffix.lower() == ".mat" else _text_matrices(path)
    _check_shapes(matrices, path)
    buses = matrices["bus"][matrices["bus"][:, case.BUS_TYPE] != case.ISOLATED]
    live = {number: f"{number:.0f}" for number in buses[:, case.BUS_NUMBER]}
    base_mva = matrices["baseMVA"].item(0)
    lines = {
        f"L{row}": case.line_entry(branch, live[branch[0]], live[branch[1]], base_mva)
        for row, branch in enumerate(matrices["branch"], start=1)
        if branch[case.IN_SERVICE] > 0 and branch[0] in live and branch[1] in live
    }
    generators, notes = _generators(matrices, live, path)
    fixed_mw = {live[bus[case.BUS_NUMBER]]: float(bus[case.BUS_SHUNT]) for bus in buses}
    for sender, receiver, status, sent_mw, received_mw, *_ in matrices.get("dcline", ()):
        if status > 0 and sender in live and receiver in live:
            fixed_mw[live[sender]] += float(sent_mw)
            fixed_mw[live[receiver]] -= float(received_mw)
            notes.append(f"the DC line from bus {live[sender]} carries a fixed {sent_mw:g} MW.")
    load_mw = {live[bus[case.BUS_NUMBER]]: float(bus[case.BUS_LOAD]) for bus in buses}
    return GridCase(lines, generators, load_mw, fixed_mw, notes)


def _generators(
    matrices: dict[str, Array], live: dict[float, str], path: Path
) -> tuple[dict[str, Entry], list[str]]:
    costs = matrices.get("gencost")
    ample_mw = 10 * float(np.abs(matrices["bus"][:, case.BUS_LOAD]).sum())
    generators, fitted, unlimited = {}, [], []
    for row, unit in enumerate(matrices.get("gen", ())):
        if unit[_GEN_STATUS] <= 0 or unit[_GEN_BUS] not in live:
            continue
        name = f"G{row + 1}"
        limits_mw = unit[[_GEN_MIN, _GEN_MAX]]
        unlimited += [name] if np.isinf(limits_mw).any() else []
        low, high = np.nan_to_num(limits_mw, nan=np.nan, posinf=ample_mw, neginf=-ample_mw).tolist()
        generators[name] = {"bus": live[unit[_GEN_BUS]], "p_min_mw": low, "p_max_mw": high}
        if costs is not None:
            generators[name] |= _cost(costs[row], f"{path}: mpc.gencost, row {row + 1}")
            fitted += [name] if costs[row, 0] == _PIECEWISE else []
    notes = {
        f"the piecewise linear costs of {listed(fitted)} were fitted by parabolas.": fitted,
        f"the file sets no limit for {listed(unlimited)}, which got {ample_mw:g} MW.": unlimited,
    }
    return generators, [note for note, names in notes.items() if names]


def _cost(row: Array, place: str) -> Entry:
    count = row[3] * (2 if row[0] == _PIECEWISE else 1)
    if not np.isfinite(row).all() or not 0 <= count <= len(row) - 4:
        raise InputError(f"{place}: it does not hold the {count:g} numbers that it announces.")
    numbers = row[4 : 4 + int(count)]
    if row[0] == _PIECEWISE:
        if len(numbers) < 4 or (np.diff(numbers[::2]) <= 0).any():
            raise InputError(f"{place}: a piecewise cost needs two or more points of rising MW.")
        return case.fitted_cost(numbers[::2], numbers[1::2])
    if numbers[:-3].any():
        raise InputError(f"{place}: the cost is of degree {len(numbers) - 1}. Give a quadratic.")
    return case.polynomial_cost(numbers[::-1])


def _text_matrices(path: Path) -> dict[str, Array]:
    text = decode(read_bytes(path), path).content
    text = re.sub(r"(?ms)^[ \t]*%\{[ \t]*$.*?(^[ \t]*%\}|\Z)", _blank_lines, text)
    text = re.sub(r"[%#].*", "", text)
    sums, conditional, line, counted = Arithmetic(), False, 1, 0
    for match in _STATEMENT.finditer(text):
        line, counted = line + text.count("\n", counted, match.start()), match.start()
        statement = match[0].strip()
        conditional |= bool(re.match(r"(if|for|while|switch)\b", statement))
        name, value = found.groups() if (found := _FIELD.match(statement)) else (None, None)
        if value and name in sums.matrices:
            raise InputError(f"{path}:{line}: mpc.{name} is set a second time.")
        if name and value and not conditional and re.fullmatch(r"\[[^\]]*\]|[^\[]*", value):
            sums.matrices[name] = _matrix(value.strip("[]"), path, line, sums)
        elif not sums.apply(statement, conditional) and name:
            raise InputError(
                f"{path}:{line}: this line computes mpc.{name} by more than a factor on whole "
                "columns, and code is never run. Put its result into the matrix and delete it, "
                "or write the finished case with MATPOWER's savecase."
            )
    return sums.matrices


def _blank_lines(block: re.Match[str]) -> str:
    return "\n" * block[0].count("\n")


def _matrix(body: str, path: Path, first_line: int, sums: Arithmetic) -> Array:
    rows = []
    for line, text in enumerate(re.sub(r"\.\.\..*\n", " ", body).split("\n"), start=first_line):
        for cells in filter(None, (row.replace(",", " ").split() for row in text.split(";"))):
            try:
                rows.append((line, [sums.number(cell) for cell in cells]))
            except ValueError:
                raise InputError(
                    f"{path}:{line}: {quoted(' '.join(cells))} is not a row of plain numbers. "
                    "Code is never run: write the case with MATPOWER's savecase."
                ) from None
    for width, _ in Counter(len(row) for _, row in rows).most_common(1):
        for line, row in rows:
            if len(row) != width:
                raise InputError(f"{path}:{line}: {len(row)} numbers, where others have {width}.")
    return np.array([row for _, row in rows])


def _binary_matrices(path: Path) -> dict[str, Array]:
    from scipy.io import loadmat

    data = read_bytes(path)
    try:
        content = loadmat(io.BytesIO(data), simplify_cells=True)
        struct = next((value for value in content.values() if isinstance(value, dict)), content)
        names = _LEAST_COLUMNS.keys() & struct.keys()
        return {name: np.atleast_2d(np.real(struct[name])).astype(float) for name in names}
    except Exception as error:  # scipy raises many kinds on a damaged file
        raise InputError(f"{path}: not a MATLAB file of version 7 or older ({error}).") from None


def _check_shapes(matrices: dict[str, Array], path: Path) -> None:
    for name in [name for name, matrix in matrices.items() if not matrix.size]:
        del matrices[name]
    problems = [f"mpc.{name} is missing" for name in ("baseMVA", "bus", "branch")
                if name not in matrices]  # fmt: skip
    problems += [
        f"mpc.{name} has fewer than {_LEAST_COLUMNS[name]} columns"
        for name, matrix in matrices.items()
        if matrix.ndim != 2 or matrix.shape[1] < _LEAST_COLUMNS[name]
    ]
    if not problems:
        problems = _inconsistencies(matrices)
    if problems:
        raise InputError(*(f"{path}: {problem}." for problem in problems))


def _inconsistencies(matrices: dict[str, Array]) -> list[str]:
    numbers = matrices["bus"][:, case.BUS_NUMBER]
    units = matrices.get("gen", np.empty((0, 1)))
    named = np.concatenate([matrices["branch"][:, :2].ravel(), units[:, _GEN_BUS]])
    problems = [f"bus {bus:g} is used but not in mpc.bus" for bus in np.setdiff1d(named, numbers)]
    if len(set(numbers)) < len(numbers):
        problems.append("mpc.bus lists a bus twice")
    if len(matrices.get("gencost", units)) < len(units):
        problems.append("mpc.gencost has fewer rows than mpc.gen")
    if not matrices["baseMVA"].item(0) > 0:
        problems.append("mpc.baseMVA is not positive")
    return problems
