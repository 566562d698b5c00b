"""YAML as plain data, with the line of every key.

It is built from the parser's events, so no tag can run code and limits act before any work.
The format decides what a plain value is: `NO` and `007` stay names, and `1e3` is a number.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import yaml
from pydantic import AwareDatetime

from scenarios.checks.fault import Fault, Key
from scenarios.errors import InputError
from scenarios.loading import shape
from scenarios.readers import limits
from scenarios.readers.spelling import quoted

_Parser = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_NUMBER = re.compile(r"[-+]?(\d{1,30}\.?\d*|\.\d+)([eE][-+]?\d{1,3})?", re.ASCII)
_PLAIN = r"-?[0-9]{1,30}+(?:\.[0-9]*+)?+(?:[eE][-+]?[0-9]{1,3})?+"
_NUMBER_RUNS = (
    re.compile(rf"\[[ \n]*+(?P<numbers>{_PLAIN}(?:,[ \n]*+{_PLAIN}(?=[ \n]*[,\]])){{1000,}}+)"),
    re.compile(rf"(?m)(?:\A|:[ \n]*?\n)( *)- (?P<numbers>{_PLAIN}(?:\n\1- {_PLAIN}$){{1000,}}+)"),
)


@dataclass(frozen=True)
class Parsed:
    value: Any
    lines: dict[Key, int]
    problems: list[str]  # faults that leave the rest readable


def parse_yaml(text: str, label: str, at: Key = ()) -> Parsed:
    """`at` is the key where the text's value will stand."""
    text = re.sub("[\u00a0\u2007\u202f\u3000]", " ", text)  # as in text copied from a web page
    try:
        shortened, number_lists = _without_number_lists(text)
        builder = _Builder(shortened, label, number_lists)
        value = builder.document(at)
        if number_lists:  # what looked like a list was part of a text or a comment
            builder = _Builder(text, label, {})
            value = builder.document(at)
        return Parsed(value, builder.lines, builder.problems)
    except yaml.MarkedYAMLError as error:
        raise InputError(_syntax_problem(error, text, label)) from None
    except (yaml.YAMLError, UnicodeError):
        odd = re.search("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]", text)
        line = text.count("\n", 0, odd.start()) + 1 if odd else 1
        raise InputError(f"{label}:{line}: a control character. Save the text as UTF-8.") from None


def _without_number_lists(text: str) -> tuple[str, dict[str, str]]:
    """Each long run of numbers in a list becomes one item, which stands for its text.

    The parser takes several times longer over a million numbers than `float` does.
    """
    runs: dict[str, str] = {}

    def stand_in(run: re.Match[str]) -> str:
        numbers, before = run["numbers"], run.string[run.start() : run.start("numbers")]
        runs[name := f"\ue000{len(runs)}"] = numbers
        return before + name + "\n" * numbers.count("\n")

    for pattern in _NUMBER_RUNS:
        text = pattern.sub(stand_in, text)
    return text, runs


def _syntax_problem(error: yaml.MarkedYAMLError, text: str, label: str) -> str:
    lines = [*text.split("\n"), ""]
    line = error.problem_mark.line if error.problem_mark else 0
    context = ""
    if error.context and error.context_mark and error.context_mark.line != line:
        context = f" {error.context} from line {error.context_mark.line + 1}"
    if re.match(r" *\t", lines[min(line, len(lines) - 1)]):
        mend = "Indent with spaces, not tabs."
    elif "nesting" in str(error.problem):
        mend = f"It is nested deeper than the limit of {limits.YAML_DEPTH}."
    elif "escape" in str(error.problem) or "hexdecimal" in str(error.problem):
        mend = "Write a path with / or in single quotes."
    else:
        mend = "Check the indentation and brackets, and quote text that holds : [ ] { } or a comma."
    return f"{label}:{line + 1}: not valid YAML: {error.problem}{context}. {mend}"


def _number(text: str) -> float:
    return int(text) if text.lstrip("+-").isdigit() else float(text)


def _scalar(text: str, key: Key) -> Any:
    if text in ("null", "Null", "NULL", "~"):
        return None
    types = shape.types_at(key)
    if (str in types and float not in types) or AwareDatetime in types:
        return text
    if _NUMBER.fullmatch(number := text.replace("−", "-")):
        return _number(number)
    if text.lower() in ("true", "false") and (bool in types or not types):
        return text.lower() == "true"
    return text


class _Builder:
    def __init__(self, text: str, label: str, number_lists: dict[str, str]) -> None:
        self.lines: dict[Key, int] = {}
        self.problems: list[str] = []
        self._events: Iterator[Any] = yaml.parse(text, Loader=_Parser)
        self._number_lists = number_lists
        self._label = label
        self._anchors: dict[str, tuple[Any, int, int]] = {}  # value, size and height
        self._values = self._items = self._aliases = self._deepest = 0

    def document(self, at: Key) -> Any:
        values: list[Any] = []
        for event in self._events:
            if isinstance(event, yaml.NodeEvent) and not _is_empty(event):
                if values:
                    raise self._refusal(event, "a second document begins here. Take out the ---.")
                values.append(self._value(event, at))
        return values[0] if values else None

    def _value(self, event: Any, key: Key) -> Any:
        if isinstance(event, yaml.AliasEvent):
            return self._alias(event, key)
        if event.tag and not re.fullmatch(r"tag:yaml.org,2002:(str|int|float|map|seq)", event.tag):
            raise self._refusal(event, f"the tag {quoted(event.tag)} is not allowed: only data is.")
        before, outer_deepest, self._deepest = self._values, self._deepest, 0
        self._count(event, 1, len(key))
        if isinstance(event, yaml.MappingStartEvent):
            value: Any = self._mapping(key)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = self._sequence(key)
        else:
            value = event.value if event.style else _scalar(event.value, key)
        if event.anchor:
            self._anchors[event.anchor] = value, self._values - before, self._deepest - len(key)
        self._deepest = max(self._deepest, outer_deepest)
        return value

    def _alias(self, event: Any, key: Key) -> Any:
        if event.anchor not in self._anchors:
            raise self._refusal(event, f"*{event.anchor} names no anchor that ends above it.")
        self._aliases += 1
        if self._aliases > limits.YAML_ALIASES:
            raise self._refusal(event, f"more than the limit of {limits.YAML_ALIASES:,} aliases.")
        value, size, height = self._anchors[event.anchor]
        self._count(event, size, len(key) + height)
        return value

    def _count(self, event: Any, values: int, depth: int) -> None:
        self._values += values
        self._deepest = max(self._deepest, depth)
        if depth > limits.YAML_DEPTH:
            raise self._refusal(event, f"nested deeper than the limit of {limits.YAML_DEPTH}.")
        if self._values > limits.YAML_VALUES:
            most = f"{limits.YAML_VALUES:,}"
            raise self._refusal(
                event, f"more than the limit of {most} values, with aliases written out."
            )

    def _sequence(self, key: Key) -> list[Any]:
        items: list[Any] = []
        of_numbers = not {str, AwareDatetime} & set(shape.types_at((*key, "0")))
        while not isinstance(event := next(self._events), yaml.SequenceEndEvent):
            is_plain = isinstance(event, yaml.ScalarEvent) and not (event.style or event.anchor)
            if is_plain and of_numbers and (run := self._number_lists.pop(event.value, None)):
                self._count(event, run.count(",") + run.count("- ") + 1, len(key) + 1)
                items += map(float, re.split(",|- ", run))
            elif is_plain and of_numbers and _NUMBER.fullmatch(event.value):
                self._count(event, 1, len(key) + 1)
                items.append(_number(event.value))
            else:
                items.append(self._item(event, (*key, str(len(items)))))
        return items

    def _item(self, event: Any, key: Key) -> Any:
        if not isinstance(event, yaml.ScalarEvent):
            self.lines[key] = _line(event)
        before, aliases = self._values, self._aliases
        value = self._value(event, key)
        if self._aliases == aliases:  # these take no time, and have their own limit
            self._items += self._values - before
        if self._items > limits.YAML_ITEMS:
            raise self._refusal(
                event,
                f"more than the limit of {limits.YAML_ITEMS:,} values in lists, plain "
                "numbers aside. Put a long table into a file.",
            )
        return value

    def _mapping(self, key: Key) -> dict[str, Any]:
        entries: dict[str, Any] = {}
        inherited: dict[str, Any] = {}
        while not isinstance(event := next(self._events), yaml.MappingEndEvent):
            if not isinstance(event, yaml.ScalarEvent):
                raise self._refusal(event, "a key must be plain text. Put it in quotes.")
            inner, line = (*key, event.value), _line(event)
            following = next(self._events)
            if event.value == "<<" and not event.style:
                inherited = self._merged_in(following, inner) | inherited
                continue
            value = self._value(following, inner)
            if inner in self.lines:
                self._complain(line, inner, f"given twice, here and on line {self.lines[inner]}.")
            elif not _is_empty(following):
                entries[event.value] = value
            elif event.value.isdigit() and shape.fields_at(key):
                self._complain(line, inner, "a stray number. Write decimals with a point.")
            elif shape.is_switch(inner):
                self._complain(line, inner, f"has no value. {shape.switch_hint(inner)}")
            elif not shape.holds_keys(inner):
                self._complain(line, inner, "has no value. Give one after ': ', or write null.")
            self.lines[inner] = line
        return inherited | entries

    def _merged_in(self, event: Any, key: Key) -> dict[str, Any]:
        value = self._value(event, key)
        parts = value if isinstance(value, list) else [value]
        if not all(isinstance(part, dict) for part in parts):
            raise self._refusal(event, "<< takes a mapping, or a list of them.")
        return {name: item for part in reversed(parts) for name, item in part.items()}

    def _complain(self, line: int, key: Key, text: str) -> None:
        self.problems.append(f"{self._label}:{line}: {Fault(key, text)}")

    def _refusal(self, event: Any, text: str) -> InputError:
        return InputError(f"{self._label}:{_line(event)}: {text}")


def _line(event: Any) -> int:
    return event.start_mark.line + 1


def _is_empty(event: Any) -> bool:
    return isinstance(event, yaml.ScalarEvent) and not event.value and not event.style
