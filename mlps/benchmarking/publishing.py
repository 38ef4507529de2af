"""The files that a benchmark's runs are turned into."""

from pathlib import Path

from instances.tables.writing import csv_bytes
from instances.text.saving import write_atomically
from mlps.benchmarking.benchmark import Benchmark
from mlps.reports.tabulation import as_markdown

_GAPS = "A gap is value / reference - 1. The bound is proven; the best known schedule need not be optimal."


def write_runs(benchmark: Benchmark, folder: Path) -> None:
    write_atomically(
        folder / "runs.csv", csv_bytes([benchmark.columns, *(list(run.values()) for run in benchmark.runs)])
    )


def publish(benchmark: Benchmark, folder: Path) -> None:
    from mlps.benchmarking.plots import PLOTS, plot
    from mlps.reports.figures import data_address
    from mlps.reports.page import fill

    listings, remarks = benchmark.listings, [*benchmark.remarks, _GAPS, *benchmark.hardware]
    verdict = [as_markdown(benchmark.verdict)] * bool(benchmark.verdict)
    markdown = [benchmark.heading, *verdict, *(listing.markdown() for listing in listings), *map(as_markdown, remarks)]
    latex = [r"% Needs \usepackage{booktabs}.", *(listing.latex() for listing in listings)]
    write_atomically(folder / "summary.md", "\n\n".join(markdown).encode() + b"\n")
    write_atomically(folder / "summary.tex", "\n\n".join(latex).encode() + b"\n")
    (folder / "plots").mkdir(exist_ok=True)
    figures = []
    for name, (caption, _) in PLOTS.items():
        pictures = plot(name, benchmark.frame, benchmark.methods)
        for suffix, picture in pictures.items():
            write_atomically(folder / "plots" / (name + suffix), picture)
        figures.append((caption, data_address(pictures[".svg"], ".svg")))
    content = {"subtitle": benchmark.heading, "remarks": remarks, "figures": figures, "listings": listings}
    write_atomically(
        folder / "report.html", fill("figures.html", title="Benchmark", verdict=benchmark.verdict, **content)
    )
