"""The table of peaks. The app, the command line and the exports all lay out this one."""

from collections.abc import Mapping, Sequence

from engine.checks import listed
from engine.inference.peaks import MeasuredPeak
from engine.peaks.outline import MEASURES
from engine.results.report.contents import number_cell
from engine.results.report.parts import ReportCell, ReportTable, Sentences
from engine.results.report.rounding import to_match
from fitapp.fitting.report import plus_minus
from fitapp.fitting.units import with_unit

_HEADINGS = {"centre": "Centre", "height": "Height", "width": "FWHM", "area": "Area"}
_MEANING = (
    "The centre is at a peak's top, and FWHM is its full width at half height. ± is one standard error."
)


def peak_table(peaks: Sequence[MeasuredPeak], units: Mapping[str, str]) -> tuple[ReportTable, Sentences]:
    """`units` are by measure."""
    rows = []
    concerned = dict[str, list[str]]()
    for peak in peaks:
        title = f"{peak.name} [{peak.group}]" if peak.group else peak.name
        measures = {name: getattr(peak, name) for name in MEASURES}
        cells = (
            plus_minus(*(number_cell(number, to_match, each.stderr) for number in (each.value, each.stderr)))
            for each in measures.values()
        )
        rows.append([ReportCell(title), *cells])
        for note in dict.fromkeys(note for each in measures.values() for note in each.notes):
            names = [name for name, each in measures.items() if note in each.notes]
            concerned.setdefault(note, []).append(
                title if len(names) == len(measures) else f"{title} ({', '.join(names)})"
            )
    headings = ["Peak", *(with_unit(_HEADINGS[name], units.get(name)) for name in MEASURES)]
    notes = [f"{listed(titles, 3)}: {note}" for note, titles in concerned.items()]
    return ReportTable("Peaks", headings, rows), Sentences([_MEANING, *notes] if rows else [])
