"""The cache of machine code. Compiling takes too long to repeat here, so CI's installs do that."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from benchmarks.references.street_network import street_network
from simulators.compiling import cache

ROOT = Path(__file__).parents[3]
TWIN = Path(sys.executable).with_name("twin")
STEP = "import twin; twin.Simulation('small').advance(hours=1)"


def run(*command, home, cwd=None):
    variables = os.environ | {"NUMBA_CACHE_DIR": str(home)}
    return subprocess.run(command, env=variables, cwd=cwd, capture_output=True, text=True)


@pytest.fixture
def filled(tmp_path):
    return shutil.copytree(cache.folder(), tmp_path / "heatgrid-twin" / cache.folder().name)


def test_check_does_not_wait_for_it_and_says_what_it_left_out(tmp_path):
    town = street_network(30, seed=1) | {"control": {"planning_groups": 3}}
    (tmp_path / "town.yaml").write_text(yaml.safe_dump(town))
    done = run(TWIN, "check", tmp_path / "town.yaml", home=tmp_path)
    assert done.returncode == 0, done.stderr
    assert "Once a first run has compiled the engine" in done.stderr
    assert not list(tmp_path.rglob("*.nb?"))


def test_a_filled_cache_is_only_read(tmp_path, filled):
    before = {file: file.stat().st_mtime_ns for file in filled.iterdir()}
    done = run(sys.executable, "-c", STEP, home=tmp_path)
    assert (done.returncode, done.stderr) == (0, "")
    assert {file: file.stat().st_mtime_ns for file in filled.iterdir()} == before


def test_a_damaged_cache_is_named(tmp_path, filled):
    for file in filled.glob("*.nbc"):
        file.write_bytes(file.read_bytes()[:100])
    assert f"{filled} holds a damaged copy" in run(sys.executable, "-c", STEP, home=tmp_path).stderr


def test_a_change_to_any_law_leaves_the_old_code_behind(tmp_path):
    shutil.copytree(ROOT / "simulators", tmp_path / "simulators")
    ask = sys.executable, "-c", "from simulators.compiling import cache; print(cache.folder().name)"
    assert run(*ask, home=tmp_path, cwd=tmp_path).stdout.strip() == cache.folder().name
    law = tmp_path / "simulators" / "laws" / "valve.py"
    law.write_bytes(law.read_bytes().replace(b"BYPASS_BAND_K = 3.0", b"BYPASS_BAND_K = 4.0"))
    assert run(*ask, home=tmp_path, cwd=tmp_path).stdout.strip() not in ("", cache.folder().name)


def test_with_no_folder_to_write_to_it_says_so_and_uses_a_temporary_one(
    tmp_path, monkeypatch, caplog
):
    (tmp_path / "file").touch()
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "file"))
    monkeypatch.setattr(cache, "_homes", lambda: [tmp_path / "file" / "heatgrid-twin"])
    assert cache.folder.__wrapped__().is_relative_to(os.environ["NUMBA_CACHE_DIR"])
    assert "Set NUMBA_CACHE_DIR" in caplog.text
