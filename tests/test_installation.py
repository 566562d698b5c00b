"""Installing on systems for which a library has no wheel."""

import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement

ROOT = Path(__file__).parents[1]

# Stands for every program in the environment, and as an installer lacks one wheel.
PROGRAM = """#!/bin/sh
case "$*" in *install*{lacking}*) exit 1;; esac
echo "${{0##*/}} $*" >> succeeded
"""


@pytest.mark.parametrize(
    ("system", "machine", "built"),
    [
        ("linux", "x86_64", True),
        ("linux", "aarch64", True),
        ("linux", "ppc64le", False),
        ("darwin", "arm64", True),
        ("darwin", "x86_64", False),
        ("win32", "AMD64", True),
        ("win32", "ARM64", False),
    ],
)
def test_the_dev_extra_asks_for_ipopt_only_where_it_is_built(system, machine, built):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = project["optional-dependencies"]
    platform = {"sys_platform": system, "platform_machine": machine}

    def installed_by(extra):
        for needed in map(Requirement, extras[extra]):
            if needed.name == project["name"]:  # hatchling takes these whatever their condition
                yield from (item for other in needed.extras for item in installed_by(other))
            elif needed.marker is None or needed.marker.evaluate(platform):
                yield f"{needed.name}{needed.specifier}"

    ipopt = [item for item in installed_by("dev") if "ipopt" in item]
    assert ipopt == (extras["ipopt"] if built else [])


def make(folder, target, lacking):
    if not shutil.which("make"):
        pytest.skip("make is not on PATH")
    for name in ("Makefile", "pyproject.toml", "constraints.txt"):
        shutil.copy(ROOT / name, folder)
    (folder / ".venv" / "bin").mkdir(parents=True)
    for name in ("uv", "python", "twin", "pytest"):
        program = folder / ".venv" / "bin" / name
        program.write_text(PROGRAM.format(lacking=lacking))
        program.chmod(0o755)
    command = ["make", "--silent", "VENV=.venv", target]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True)


@pytest.mark.parametrize(
    ("target", "lacking", "said", "program"),
    [
        ("demo", "ipopt", "", "twin run small"),
        ("test", "ipopt", "the tests that need IPOPT will skip", "pytest"),
        ("demo", "constraints.txt", "Trying the newest", "twin run small"),
    ],
)
def test_make_goes_on_without_a_wheel_and_says_so(tmp_path, target, lacking, said, program):
    made = make(tmp_path, target, lacking)

    assert (made.returncode, said in made.stdout) == (0, True)
    succeeded = (tmp_path / "succeeded").read_text().splitlines()
    assert "--editable" in succeeded[0]
    assert succeeded[-1].startswith(program)


def test_make_stops_if_the_project_cannot_be_installed(tmp_path):
    assert make(tmp_path, "test", lacking="--editable").returncode != 0
    assert not (tmp_path / "succeeded").exists()


def test_the_citation_meets_its_schema_and_names_this_version():
    root, schema = Path(__file__).parents[1], "vendor.citation-file-format"
    command = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", schema]
    subprocess.run([*command, root / "CITATION.cff"], check=True)
    version = tomllib.loads((root / "pyproject.toml").read_text())["project"]["version"]
    assert f"version: {version}\n" in (root / "CITATION.cff").read_text()
