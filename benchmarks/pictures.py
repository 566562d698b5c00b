"""The look and the place of the validation's pictures."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

IMAGES = Path(__file__).parents[1] / "docs" / "img"
REFERENCE = {"color": "#b0b0b0", "linewidth": 3.5}
OURS = {"color": "#c0392b", "linewidth": 1.2}
OTHER = {"color": "#1f6fb2", "linewidth": 1.2}
INPUT = {"color": "#444444", "linewidth": 0.8, "linestyle": ":"}


@contextmanager
def picture(name: str, rows: int, columns: int = 1, **options: Any) -> Iterator[list[Any]]:
    """Yields the axes, then adds one legend for all and writes docs/img/`name`.png."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 0.6 + 2.4 * rows), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **options).flat)
    yield axes
    legend: dict[str, Any] = {}
    for axis in axes:
        axis.spines[["top", "right"]].set_visible(False)
        axis.title.set_fontsize(10)
        axis.grid(alpha=0.25)
        axis.set_axisbelow(True)
        handles, labels = axis.get_legend_handles_labels()
        legend |= dict(zip(labels, handles, strict=True))
    if legend:
        figure.legend(legend.values(), legend, loc="outside upper center", ncols=6, frameon=False)
    IMAGES.mkdir(exist_ok=True)
    figure.savefig(IMAGES / f"{name}.png", dpi=100)
