"""Long lists in YAML take a short cut, which must give what PyYAML does."""

import numpy as np
import pytest
import yaml

from scenarios.errors import InputError
from scenarios.loading.yaml_text import parse_yaml
from scenarios.readers import limits

NUMBERS = [f"{x:.3f}" for x in np.random.default_rng(0).normal(0, 50, 1100)]
FLOW, BLOCK = ", ".join(NUMBERS), "".join(f"\n  - {number}" for number in NUMBERS)
LISTS = {
    "flow": f" [{FLOW}]",
    "wrapped": " [\n  " + ",\n  ".join(NUMBERS) + ",\n]",
    "text at the end": f" [{FLOW}, 5 kW, 7]",
    "block": BLOCK,
    "block with a comment": f"{BLOCK} # January{BLOCK}",
    "in quotes": f' "[{FLOW}]"',
    "in a comment": f" 5 # [{FLOW}]",
    "in a block of text": f" |\n  list:{BLOCK}",
}


@pytest.mark.parametrize("form", LISTS)
def test_long_lists_read_as_in_pyyaml(form):
    text = f"a:{LISTS[form]}\nb: 1\n"
    parsed = parse_yaml(text, "s.yaml")
    assert parsed.value == yaml.load(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))
    assert parsed.lines["b",] == text.count("\n")


@pytest.mark.parametrize(
    ("limit", "items"),
    [("YAML_VALUES", FLOW), ("YAML_ITEMS", "{a: 1, b: 2}, " * 400)],
    ids=["numbers", "keys"],
)
def test_long_lists_are_limited(monkeypatch, limit, items):
    monkeypatch.setattr(limits, limit, 1000)
    with pytest.raises(InputError, match=r"s.yaml:1: more than the limit of 1,000 values"):
        parse_yaml(f"a: [{items}]", "s.yaml")
