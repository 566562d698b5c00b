"""Prints the lowest version that pyproject.toml allows of each dependency, as constraints."""

import tomllib
from pathlib import Path

from packaging.requirements import Requirement

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
for needed in map(Requirement, project["dependencies"]):
    floors = [bound.version for bound in needed.specifier if bound.operator == ">="]
    if not floors:
        raise SystemExit(f"pyproject.toml: give {needed.name} a lowest version, with >=")
    print(f"{needed.name}=={floors[0]}")
