"""A study's folder. Each finished run is a file of its own, and the tables are made from those."""

import json
from dataclasses import asdict
from pathlib import Path

import twin
from scenarios.errors import InputError
from scenarios.held_files import remove
from scenarios.schema import Scenario
from twin.results.durable import DurableFolder, is_vacant
from twin.results.reading import blamed_on, read_json
from twin.studies.design import Design, fingerprint
from twin.studies.worker import Outcome

FORMAT_VERSION = 1
DEFINITION = "study.json"
RUNS = "runs.csv"
SUMMARY = "summary.csv"
DIFFERENCES = "differences.csv"
REPORT = "report.html"
_OUTCOMES = "outcomes"


class OutcomeFolder(DurableFolder):
    """With `overwrite` it takes no outcome that it holds."""

    def __init__(self, folder: Path, overwrite: bool = False) -> None:
        super().__init__(folder)
        self._overwrite = overwrite

    def keep(self, key: str, outcome: Outcome) -> None:
        (self.folder / _OUTCOMES).mkdir(exist_ok=True)
        self.write(Path(_OUTCOMES, f"{key}.json"), json.dumps(asdict(outcome)).encode())

    def completed(self, key: str) -> Outcome | None:
        """None if the run is still to do: it is missing, it failed, or its file is damaged.

        One from before `cost_overall` is done again too, since the plant has changed with it.
        """
        if self._overwrite:
            return None
        try:
            outcome = Outcome(**json.loads((self.folder / _OUTCOMES / f"{key}.json").read_bytes()))
        except (FileNotFoundError, ValueError, TypeError):
            return None
        return outcome if "cost_overall" in outcome.kpis else None

    def count_stored(self) -> int:
        return 0 if self._overwrite else len(list((self.folder / _OUTCOMES).glob("*.json")))


class StudyFolder(OutcomeFolder):
    """Refuses a folder that holds anything but a study of the same scenario.

    With `overwrite` any study will do, and its runs are dropped once the new ones begin.
    """

    def __init__(self, folder: Path, design: Design, overwrite: bool = False) -> None:
        super().__init__(folder, overwrite)
        self._design = design
        if not is_vacant(folder):
            self._refuse_other_content()

    def begin(self) -> None:
        """Drop the statistics of an earlier command, which the coming runs would outdate."""
        if self._overwrite and (self.folder / _OUTCOMES).is_dir():
            remove(self.folder / _OUTCOMES)
            remove(self.folder / RUNS)
        self.set_status("running")
        for name in (SUMMARY, DIFFERENCES, REPORT):
            remove(self.folder / name)

    def set_status(self, status: str) -> None:
        content = {
            "format_version": FORMAT_VERSION,
            "status": status,
            "version": twin.__version__,
            **self._design.definition(),
            "scenario": self._design.scenario.model_dump(mode="json"),
        }
        self.write(DEFINITION, json.dumps(content, ensure_ascii=False).encode())

    def _refuse_other_content(self) -> None:
        file = self.folder / DEFINITION
        if not file.is_file():
            raise InputError(
                f"{self.folder} exists and holds no study: choose a new or empty folder"
            )
        if self._overwrite:
            read_json(file, {"scenario": dict}, FORMAT_VERSION)  # refuses another program's
        elif not is_study_of(self.folder, self._design.scenario):
            raise InputError(
                f"{self.folder} holds a study of another scenario, --hours or --set. "
                "Repeat those to go on with it, add --overwrite, or choose another folder."
            )


def is_study_of(folder: Path, scenario: Scenario) -> bool:
    file = folder / DEFINITION
    stored = read_json(file, {"scenario": dict}, FORMAT_VERSION)
    # Read anew, the stored scenario has the defaults of keys that were added since.
    with blamed_on(file):
        begun_on = Scenario.model_validate(stored["scenario"])
    return fingerprint(begun_on) == fingerprint(scenario)
