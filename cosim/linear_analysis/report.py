"""The files of a stability analysis: eigenvalues.csv and the report."""

import csv
from pathlib import Path

from cosim.html.pages import write_page
from cosim.linear_analysis import findings, loop_findings, root_locus
from cosim.linear_analysis.chosen_signals import controllers
from cosim.linear_analysis.result import Stability
from cosim.results import folder
from cosim.system.plant import Plant

EIGENVALUES = "eigenvalues.csv"
ROOT_LOCUS = "root_locus.csv"


def write(result: Stability, plant: Plant, out: Path) -> None:
    plotted = [loop for loop in result.loops.values() if loop.response.size]
    loci = [*result.loci.values()]
    optional = {loop_findings.BODE: plotted, ROOT_LOCUS: loci}
    written = [name for name, contents in optional.items() if contents]
    with folder.staged(
        out, [EIGENVALUES, *written, folder.REPORT], optional.keys() - written
    ) as stage:
        if plotted:
            loop_findings.write_table(plotted, stage / loop_findings.BODE)
        if loci:
            (stage / ROOT_LOCUS).write_bytes(root_locus.csv_text(loci))
        _write_eigenvalues(result, stage / EIGENVALUES)
        points = [
            {"real": value.real, "imaginary": value.imag, "text": findings.described(mode)}
            | {"grows": mode.grows}
            for mode in result.modes
            for value in mode.eigenvalues
        ]
        write_page(
            Path(__file__).with_name("stability.html"),
            stage / folder.REPORT,
            result=result,
            plant=plant,
            findings=findings,
            root_locus=root_locus,
            loop_findings=loop_findings,
            controllers=controllers(plant),
            data={"eigenvalues": points, "poor_damping": findings.POOR_DAMPING}
            | {
                "loops": [*map(loop_findings.plot, plotted)],
                "loci": [*map(root_locus.plot_data, loci)],
            },
        )


def _write_eigenvalues(result: Stability, path: Path) -> None:
    """Names stand only in the headings, after a word, so a spreadsheet takes none for a formula."""
    names = [*dict.fromkeys(name for mode in result.modes for name in mode.participation)]
    with path.open("w", encoding="utf-8", newline="") as file:
        table = csv.writer(file, lineterminator="\n")
        shares = [f"participation.{name}" for name in names]
        table.writerow(["real", "imaginary", "frequency", "damping", *shares])
        for mode in result.modes:
            shares = [f"{mode.participation.get(name, 0):.4f}" for name in names]
            for value in mode.eigenvalues:
                numbers = value.real, value.imag, mode.frequency, mode.damping
                table.writerow([*(f"{number:.7g}" for number in numbers), *shares])
