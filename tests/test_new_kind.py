"""The example on the contributors' page is all that a new kind of unit needs."""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
TOWN = """
start: 2025-01-13T00:00Z
hours: 4
forecast: {model: perfect}
series: {price: [30, 30, 200, 200]}
control: {horizon_hours: 4}
consumers: {town: {node: plant, q_mw: 10}}
boilers: {gas: {node: plant, q_max_mw: 20, heat_cost_per_mwh: 40}}
markets: {spot: {series: price, import_max_mw: 30, export_max_mw: 0}}
geothermal_wells: {deep: {node: plant, q_max_mw: 6, lift_mwh_per_mwh: 0.25, heat_cost_per_mwh: 5}}
"""


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    folder = tmp_path_factory.mktemp("project")
    for package in ("twin", "scenarios", "simulators", "controllers"):
        shutil.copytree(ROOT / package, folder / package)
    page = (ROOT / "docs" / "contributing.md").read_text(encoding="utf-8")
    [(path, code)] = re.findall(r"```py\n# (scenarios/units/\S+)\n(.*?)```", page, re.DOTALL)
    (folder / path).write_text(code, encoding="utf-8")
    (folder / "town.yaml").write_text(TOWN)
    return folder


@pytest.mark.parametrize("controller", ["heat-led", "gbd"])
def test_it_is_simulated_planned_priced_and_reported(project, controller):
    command = ["run", "town.yaml", "--controller", controller, "--out", controller, "--json"]
    done = subprocess.run(
        [sys.executable, "-c", "from twin.cli import main; main()", *command],
        cwd=project,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    kpis = json.loads(done.stdout)
    # The well costs 5 + 30/4 per MWh while power is cheap, and later 5 + 200/4, more than gas.
    assert kpis["cost_generation"] == pytest.approx(2 * (6 * 5 + 4 * 40) + 2 * 10 * 40, rel=0.005)
    assert kpis["cost_market"] == pytest.approx(2 * 6 * 30 / 4, abs=2)
    report = (project / controller / "report.html").read_text(encoding="utf-8")
    assert re.search(r'"name":"deep"[^]]*"y":\[6\.0,', report)
