import os
import subprocess
import sys

import pytest
from typer.testing import CliRunner

from scenarios.loading import load
from twin.cli import build_app


@pytest.fixture
def twin(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda line: CliRunner().invoke(build_app(), line)


def test_a_new_scenario_passes_and_is_never_overwritten(twin, tmp_path):
    assert twin("new town").exit_code == 0
    checked = twin("check town")
    assert (checked.exit_code, checked.stderr) == (0, "")
    (tmp_path / "town" / "pipes.csv").write_text("mine")
    assert twin("new town").exit_code == 2
    assert (tmp_path / "town" / "pipes.csv").read_text() == "mine"


@pytest.mark.parametrize(
    ("setting", "status", "text"),
    [
        ("hourz=3", 2, "error: override: hourz"),
        ("hours", 2, "KEY=VALUE"),
        ("heat.pipes.P12.diameter_m=0.1", 2, "It can be run as it is"),
        ("series.wind.scale=2", 0, "note: series.wind"),
    ],
)
def test_check(twin, setting, status, text):
    result = twin(f"check small --set {setting}")
    assert result.exit_code == status
    assert text in result.stderr


def test_series_says_how_to_settle_each_doubt(twin, tmp_path):
    (tmp_path / "a.csv").write_text("t;k;x\n01/02/2024 00:00;a;1.500\n01/02/2024 01:00;a;2.000\n")
    line = "series a.csv --column x --unit kW --set where.k=a"
    for hint, answer in [
        ("`decimal`", "--set decimal=,"),
        ("`day_first`", "--set day_first=true"),
        ("--timezone", "--timezone Europe/Berlin"),
    ]:
        result = twin(line)
        assert (result.exit_code, result.stdout) == (2, "")
        assert hint in result.stderr
        line += f" {answer}"
    assert twin(line).stdout == "time,value\n2024-01-31T23:00:00Z,1.5\n2024-02-01T00:00:00Z,2\n"


def test_the_machines_zone_and_locale_change_nothing(tmp_path):
    (tmp_path / "a.csv").write_bytes(
        "time,t (°F)\n10 Mär 2024 02:00,32\n10 Mär 2024 03:00,50".encode()
    )
    odd = {"TZ": "America/New_York", "LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    command = [
        sys.executable,
        "-c",
        "from twin.cli import main; main()",
        "series",
        tmp_path / "a.csv",
    ]
    printed = subprocess.check_output(
        [*command, "--column=t", "--timezone=UTC"], env=os.environ | odd
    )
    assert printed.split() == [b"time,value", b"2024-03-10T02:00:00Z,0", b"2024-03-10T03:00:00Z,10"]


def test_a_users_own_town_goes_before_the_bundled_one(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert "air" in load("town").heat_pumps
    (tmp_path / "town").mkdir()
    (tmp_path / "town" / "scenario.yaml").write_text("extends: small")
    assert load({"extends": "town"}).name == load("town").name == "small"
