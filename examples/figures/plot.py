"""Solves /sweep requests and draws each: `python examples/figures/plot.py OUTPUT_FOLDER [REQUEST.json ...]`.

The last variable runs along the horizontal axis. Each measure has a panel, and the other variables give the curves.
"""

import argparse
from itertools import groupby
from pathlib import Path

from matplotlib.figure import Figure

from sojourn_service.questions.sweep import SweepRequest, solve


def draw(request: SweepRequest, title: str) -> Figure:
    rows = solve(request).rows
    *others, across = (variable.path.split("/", 2)[-1] for variable in request.variables)
    figure = Figure(figsize=(6 * len(request.measures), 4.5), layout="constrained")
    figure.suptitle(title)
    for panel, measure in zip(
        figure.subplots(1, len(request.measures), squeeze=False)[0], request.measures, strict=True
    ):
        for fixed, curve in groupby(rows, key=lambda row: row.values[:-1]):
            points = [(row.values[-1], row.measures[measure]) for row in curve]
            label = ", ".join(f"{name} = {value:g}" for name, value in zip(others, fixed, strict=True))
            panel.plot(*zip(*points, strict=True), marker=".", label=label)
        panel.set(xlabel=across, ylabel=measure)
        panel.grid(alpha=0.3)
        if others:
            panel.legend(fontsize="small")
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description="Draw /sweep requests as PNG files.")
    parser.add_argument("folder", type=Path, help="where the pictures go")
    parser.add_argument("requests", type=Path, nargs="*", help="the requests; by default, all beside this script")
    arguments = parser.parse_args()
    arguments.folder.mkdir(parents=True, exist_ok=True)
    for file in arguments.requests or sorted(Path(__file__).parent.glob("*.json")):
        picture = arguments.folder / f"{file.stem}.png"
        draw(SweepRequest.model_validate_json(file.read_bytes()), file.stem.replace("_", " ")).savefig(picture, dpi=110)
        print(picture)


if __name__ == "__main__":
    main()
