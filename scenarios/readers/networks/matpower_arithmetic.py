"""The arithmetic with which MATPOWER's feeders turn ohms into per unit, and kW into MW.

Statements are parsed, never run. All that is known is numbers, and factors on whole columns.
"""

import ast
import math
import operator
import re
from typing import Any

from scenarios.arrays import Array

_COLUMNS = (
    "BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV",
    "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C",
    "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN",
)
_OPERATORS: dict[type, Any] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,
}
_FUNCTIONS = {"sqrt": math.sqrt, "sin": math.sin, "cos": math.cos, "acos": math.acos}
_WHOLE_COLUMNS = r"\w+\.(\w+)\(\s*:\s*,\s*\[?([\w\s,]+)\]?\s*\)"
_SCALING = re.compile(rf"{_WHOLE_COLUMNS}\s*=\s*{_WHOLE_COLUMNS}\s*\.?([*/].*)", re.DOTALL)


class Arithmetic:
    def __init__(self) -> None:
        self.matrices: dict[str, Array] = {}
        self._numbers = {
            name: float(at) for names in _COLUMNS for at, name in enumerate(names.split(), start=1)
        }

    def apply(self, statement: str, conditional: bool) -> bool:
        """Whether the statement scaled columns. One that names a number is remembered."""
        statement = re.sub(r"\.\.\..*\n", " ", statement)
        try:
            if named := re.match(r"(\w+)\s*=(.*)", statement):
                self._numbers[named[1]] = math.nan  # unless it can be worked out
                self._numbers[named[1]] = self.number(named[2])
            elif (scaling := _SCALING.fullmatch(statement)) and not conditional:
                target, written, source, read, rest = scaling.groups()
                factor = self.number(f"1{rest}")
                if self.number(f"0{rest}") != 0:  # it adds something
                    return False
                scaled = factor * self.matrices[source][:, self._positions(read)]
                self.matrices[target][:, self._positions(written)] = scaled
                return True
        except (ValueError, LookupError):
            pass
        return False

    def number(self, text: str) -> float:
        """Raises `ValueError` for all but plain arithmetic."""
        try:
            return float(text)
        except ValueError:
            pass
        try:
            if len(text) < 200 and text.count("^") < 2:  # MATLAB takes a^b^c from the left
                return self._value(ast.parse(text.strip().replace("^", "**"), mode="eval").body)
        except (SyntaxError, LookupError, ArithmeticError):
            pass
        raise ValueError(text)

    def _positions(self, columns: str) -> list[int]:
        return [int(self.number(name)) - 1 for name in columns.replace(",", " ").split()]

    def _value(self, node: ast.expr) -> float:
        match node:
            case ast.Constant(int(number) | float(number)):
                return float(number)
            case ast.Name(name):
                return self._numbers[name]
            case ast.UnaryOp(ast.USub(), operand):
                return -self._value(operand)
            case ast.BinOp(left, sign, right):
                return _OPERATORS[type(sign)](self._value(left), self._value(right))
            case ast.Attribute(_, name):
                return self.matrices[name].item()
            case ast.Call(ast.Attribute(_, name), [row, column]):
                at = int(self._value(row)) - 1, int(self._value(column)) - 1
                return float(self.matrices[name][at])
            case ast.Call(ast.Name(name), [argument]):
                return _FUNCTIONS[name](self._value(argument))
        raise ValueError
