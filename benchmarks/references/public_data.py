"""Where the public data is. It is not part of the repository."""

import os
from pathlib import Path


def public_data() -> Path:
    return Path(os.environ.get("TWIN_DATA", Path(__file__).parents[3] / "shared" / "data"))
