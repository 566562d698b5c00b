"""A kind of heat unit that is added as one file is checked, drawn and streamed."""

import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]

KIND = '''
from typing import ClassVar

from scenarios.keys import VaryingGain
from scenarios.units.base import ElectricHeat


class Chiller(ElectricHeat):
    """A chiller whose waste heat is used."""

    kind: ClassVar[str] = "chiller"
    label: ClassVar[str] = "Waste heat of chillers"
    colour: ClassVar[str] = "#010203"

    gain: VaryingGain

    @property
    def heat_per_power(self):
        return self.gain
'''

USE = """
import runpy, sys
from pathlib import Path

import twin
from scenarios.loading import examine
from twin.influx.points import lines
from twin.results import chunks

class Idle(twin.Controller):
    def plan(self, measurements, forecast):
        return twin.Plan(time=[measurements.time])

unit = {"node": "N", "q_max_mw": 1, "gain": "gain", "commitment": {}}
scenario = {
    "start": "2025-01-06T00:00Z",
    "hours": 1,
    "series": {"gain": 3},
    "chillers": {f"c{n}": unit for n in range(7)},
    "consumers": {"C": {"node": "N", "q_mw": 4}},
    "generators": {"G": {"p_max_mw": 5, "cost_per_mwh": 1}},
}
assert len(examine(scenario, {"series.gain": 0.5, "chillers.c1.q_min_mw": 2}).errors) == 2
assert "capacity of 7 MW" in examine(scenario, {"consumers.C.q_mw": 8}).shortfalls[0]

run = twin.run(scenario, Idle, out="run")
page = Path("run/report.html").read_text(encoding="utf-8")
assert all(text in page for text in ("Waste heat of chillers", "#010203", "7 chillers", "Hours on"))
assert any(line.startswith("chiller,name=c0") for line in lines("run", next(chunks(run))))
runpy.run_path(sys.argv[1])["main"](Path())
assert all("chiller" in Path(f"{name}.json").read_text("utf-8") for name in ("heat", "operations"))
"""


def test_a_new_kind_needs_no_other_change(tmp_path):
    for package in ("twin", "controllers", "simulators", "scenarios"):
        shutil.copytree(ROOT / package, tmp_path / package)
    (tmp_path / "scenarios" / "units" / "chiller.py").write_text(KIND)
    command = [sys.executable, "-c", USE, ROOT / "docker" / "grafana" / "make_dashboards.py"]
    subprocess.run(command, cwd=tmp_path, check=True)
