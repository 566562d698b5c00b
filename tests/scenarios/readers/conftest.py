import pandas as pd
import pytest

from scenarios.readers.options import SeriesFile
from scenarios.readers.series import read_series


@pytest.fixture
def read(tmp_path):
    """Reads a column of a file, or of some text, as a pandas Series; notes are in its attrs."""

    def reading(content, column="load", run=None, rescaled=False, **keys):
        path = content
        if isinstance(content, str | bytes):
            path = tmp_path / "data.csv"
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        series = read_series(SeriesFile(file=str(path), column=column, **keys), run, None, rescaled)
        times = pd.date_range(series.start, periods=len(series.values), freq=f"{series.step_s}s")
        values = pd.Series(series.values, times)
        values.attrs = {"notes": " ".join(series.notes), "forecast": series.forecast_values}
        return values

    return reading
