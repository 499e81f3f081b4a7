"""Made-up measurements, laid out in the manner of instruments' exports."""

import json
from pathlib import Path

import pytest

from tests.reading.checks import assert_reads, columns, read

DATA = Path(__file__).parent.parent / "data"
X, Y = [0, 1, 2, 3, 4], [0.5, 0.75, 1.25, 1.5, 2.25]


def rows(pattern, comma=False):
    text = "".join(pattern.format(x=x, y=y) + "\n" for x, y in zip(X, Y, strict=True))
    return text.replace(".", ",") if comma else text


@pytest.mark.parametrize(
    "case", json.loads((DATA / "files.json").read_text(encoding="utf-8")), ids=lambda case: case["file"]
)
def test_known_files(case):
    reading = assert_reads((DATA / case["file"]).read_bytes(), case["expected_values"])
    if "expected_units" in case:
        assert list(reading.table.units.values()) == case["expected_units"]


def test_nist_files_open_as_they_are(reference):
    problems = json.loads(reference("nist/problems.json").read_text(encoding="utf-8"))
    assert len(problems) == 27
    for problem in problems:
        content = reference(f"nist/{problem['name']}.dat").read_bytes()
        assert_reads(content, {name: problem["data"][name] for name in problem["columns"]})


EXPORTS = {
    "spectrometer": (
        "Data from a.txt Node\n\nDate: Mon Mar 04 10:15:00 CET 2024\nIntegration Time (sec): 1.000000E-1\n"
        "Scans to average: 1\nNumber of Pixels in Spectrum: 5\n>>>>>Begin Spectral Data<<<<<\n"
        + rows("{x}\t{y}", comma=True)
        + ">>>>>End Spectral Data<<<<<\n",
        {"col1": X, "col2": Y},
    ),
    "spectrometer with keys": (
        "TITLE\tdye\nDATE\t24/03/04\nXUNITS\tNANOMETERS\nYUNITS\tABSORBANCE\nFIRSTX\t0.0\n"
        "LASTX\t4.0\nNPOINTS\t5\n"
        "FIRSTY\t0.5\nXYDATA\n" + rows("{x}\t{y}") + "\n##### Extended Information\nBand width\t2.0 nm\n",
        {"col1": X, "col2": Y},
    ),
    "spectrometer with a quoted title": (
        '"dye - RawData"\n"Wavelength nm."\t"Abs."\n' + rows("{x}\t{y}"),
        {"Wavelength nm.": X, "Abs.": Y},
    ),
    "oscilloscope, settings beside": (
        "Record Length,5.0e+00,,0,0.5,\nSample Interval,1.0e+00,,1,0.75,\n"
        "Source,CH1,,2,1.25,\n,,,3,1.5,\n,,,4,2.25,\n",
        {"col1": X, "col2": Y},
    ),
    "oscilloscope, settings above": (
        "Model,MSO\nFirmware Version,1.2\n\nWaveform Type,ANALOG,\n"
        "Horizontal Scale,0.001,\nLabel,,\nTIME,CH1\n" + rows("{x:e},{y:+e}"),
        {"TIME": X, "CH1": Y},
    ),
    "oscilloscope, numbered channel": (
        "x-axis,1\nsecond,Volt\n" + rows("{x:+E},{y:+E}"),
        {"x-axis": X, "1": Y},
    ),
    "oscilloscope, start and step": (
        "X,CH1,Start,Increment,\nSequence,Volt,-6.0e-03,1.0e-05\n" + rows("{x},{y},"),
        {"X": X, "CH1": Y},
    ),
    "measurement file": (
        "LabVIEW Measurement\t\nWriter_Version\t2\nDate\t2024/03/04\n***End_of_Header***\t\n\nChannels\t1\t\n"
        "Samples\t5\t\nX0\t0.0\t\nDelta_X\t1.0\t\n***End_of_Header***\t\t\nX_Value\tVoltage\tComment\n"
        + rows("{x}\t{y}"),
        {"X_Value": X, "Voltage": Y},
    ),
    "logger with four header rows": (
        '"TOA5","site","CR1000","1234","Std.32","CPU:a.CR1","555","Table1"\n"TIMESTAMP","RECORD","Batt"\n'
        '"TS","RN","Volts"\n"","","Min"\n' + rows('"2024-03-04 10:00:0{x}",{x},{y}'),
        {"TIMESTAMP": X, "RECORD": X, "Batt": Y},
    ),
    "logger with events": (
        '"Plot Title: pond"\n"#","Date Time, GMT+01:00","Temp, °C","Stopped"\n'
        + rows("{x},03/14/24 01:00:0{x} PM,{y},")[:-1]
        + "Logged\n",
        {"#": X, "Date Time, GMT+01:00": X, "Temp, °C": Y, "Stopped": [None] * 4 + ["Logged"]},
    ),
    "serial monitor": ("Starting...\nt,v\n" + rows("{x}, {y}") + "Done\n", {"t": X, "v": Y}),
    "serial monitor with labels": (rows("t={x} v={y}"), {"t": X, "v": Y}),
    "serial plotter": (rows("time: {x}, level: {y}"), {"time": X, "level": Y}),
    "potentiostat with tags": (
        "EXPLAIN\nTAG\tCV\nVINIT\tPOTEN\t0.0\tF\tInitial E (V)\n"
        "SCANRATE\tQUANT\t100\tScan Rate\nCURVE\tTABLE\t5\n"
        "\tPt\tVf\tOver\n\t#\tV vs. Ref.\tbits\n" + rows("\t{x}\t{y}\t..........a"),
        {"Pt": X, "Vf": Y, "Over": ["..........a"] * 5},
    ),
    "potentiostat": (
        "Mar. 4, 2024   10:15:00\nCyclic Voltammetry\nInit E (V) = 0\nHigh E (V) = 4\n\n"
        "Segment 1:\nEp = 0.2V\n\n"
        "Potential/V, Current/A\n\n" + rows("{x}, {y:e}"),
        {"Potential/V": X, "Current/A": Y},
    ),
    "potentiostat with decimal commas": (
        "EC ASCII FILE\nNb header lines : 6\nEi (V)    0,000    1,000\n"
        "dE/dt    20,000    20,000\n\ntime/s\t<I>/mA\t\n" + rows("{x:.6E}\t{y:.6E}", comma=True),
        {"time/s": X, "<I>/mA": Y},
    ),
    "plate reader, kinetic": (
        "##BLOCKS= 1\nPlate:\tP1\t1.3\tTimeFormat\tKinetic\tAbsorbance\tRaw\tFALSE\t5\t240\t60\n"
        "Time\tTemperature(¡C)\tA1\tA2\t\n" + rows("0:00:0{x}\t37\t{y}\t{y}\t") + "\n~End\n",
        {"Time": X, "Temperature(¡C)": [37] * 5, "A1": Y, "A2": Y},
    ),
    "plate reader, a well to a row": (
        "Mode,Absorbance\nWavelength,600,nm\n\nCycle Nr.,1,2,3\nTime [s],0,60,120\n"
        "A1,0.1,0.2,0.4\nA2,0.2,0.3,0.5\n"
        "A3,0.1,OVER,0.9\n\nEnd Time:,2024-03-04 10:15:00\n",
        {
            "Cycle Nr.": [1, 2, 3],
            "Time [s]": [0, 60, 120],
            "A1": [0.1, 0.2, 0.4],
            "A2": [0.2, 0.3, 0.5],
            "A3": [0.1, None, 0.9],
        },
    ),
    "plate": (
        "<>,1,2,3\nA,0.1,0.2,0.3\nB,0.4,0.5,0.6\n",
        {"<>": ["A", "B"], "1": [0.1, 0.4], "2": [0.2, 0.5], "3": [0.3, 0.6]},
    ),
    "worksheet with labelled header rows": (
        "Long Name\tTime\tSignal\nUnits\ts\tmV\nComments\t\tfirst run\n" + rows("\t{x}\t{y}"),
        {"Time": X, "Signal": Y},
    ),
    "diffractometer": (
        '*FILE_TYPE "RAS"\n*MEAS_START "0.0"\n*RAS_INT_START\n' + rows("{x} {y}") + "*RAS_INT_END\n",
        {"col1": X, "col2": Y},
    ),
    "thermal analyser": (
        "#EXPORTTYPE:;DATA ALL\n#SAMPLE MASS /mg:;10.5\n\n##Temp./°C;DSC/(mW/mg)\n" + rows("  {x:.3f};{y}"),
        {"Temp./°C": X, "DSC/(mW/mg)": Y},
    ),
    "simulation": (
        '# made by a program\n@    title "Energy"\n@ s0 legend "E"\n' + rows("  {x:.4f}  {y}"),
        {"col1": X, "col2": Y},
    ),
    "tensile tester": (
        'Specimen,"1"\nWidth,"12.5",mm\nThickness,"2.0",mm\n\nExtension,Load\n(mm),(N)\n'
        + rows('"{x}","{y}"'),
        {"Extension": X, "Load": Y},
    ),
    "jcamp": (
        "##TITLE=a\n##XUNITS=1/CM\n##YFACTOR=0.25\n##FIRSTX=0\n##LASTX=4\n##NPOINTS=5\n##XYDATA=(X++(Y..Y))\n"
        "0 2 3 5\n3 6+9\n##END=\n",
        {"x (1/CM)": X, "y": Y},
    ),
    "jcamp, compressed": (
        "##TITLE=a\n##FIRSTX=0\n##LASTX=5\n##NPOINTS=6\n##XYDATA=(X++(Y..Y))\n0A0JU\n3A3j5%\n5b\n##END=\n",
        {"x": [*X, 5], "y": [10, 11, 12, 13, -2, -2]},
    ),
    "jcamp, pairs": ("##TITLE=a\n##XYPOINTS=(XY..XY)\n" + rows("{x}, {y};") + "##END=\n", {"x": X, "y": Y}),
}


@pytest.mark.parametrize("kind", EXPORTS)
def test_exports(kind):
    text, expected = EXPORTS[kind]
    assert_reads(text.replace("\n", "\r\n").encode(), expected)


def test_a_long_table_wins_over_a_table_of_peaks():
    trace = "".join(f"{n / 10},{n * n}\n" for n in range(50))
    reading = read("[Peaks]\nPeak,Area\n1,10.5\n2,20.5\n3,7.5\n4,1.5\n\n[Trace]\nTime,Signal\n" + trace)
    assert columns(reading)["Signal"] == [n * n for n in range(50)]
    assert not reading.ambiguities
    assert len(reading.blocks) == 2
