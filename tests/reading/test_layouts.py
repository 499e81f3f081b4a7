"""Where the table lies in a file, and what its columns are called."""

import pytest

from tests.reading.checks import assert_reads, columns, notes, read

X, Y, Z = [1, 2, 3], [0.5, 0.25, 0.125], [7, 8, 9]
XY = {"x": X, "y": Y}
XYZ = XY | {"z": Z}
UNNAMED = {"col1": X, "col2": Y}
BODY = "1,0.5\n2,0.25\n3,0.125\n"
WIDE = "1,0.5,7\n2,0.25,8\n3,0.125,9\n"
SPACED = BODY.replace(",", " ")

SAME_TABLE = {
    "title": "Cooling of water, run 3\n\nx,y\n" + BODY,
    "settings": "Operator,Kim\nGain,10\nSample,buffer\nx,y\n" + BODY,
    "many settings": "".join(f"Setting {n},{n}.5\n" for n in range(40)) + "\nx,y\n" + BODY,
    "unknown settings": "Lamp,on\nSlit,wide\nx,y\n" + BODY,
    "padded title": "Results,,\n,,\nx,y,\n" + BODY.replace("\n", ",\n") + ",,\n",
    "comments": "# made 2024-03-01\n# 1, 2\nx,y\n1,0.5\n# pause\n2,0.25\n3,0.125\n# end\n",
    "commented header": "# run 4\n# x,y\n" + BODY,
    "commented header with spaces": "# a decay curve\n# x y\n" + SPACED,
    "commented header over commas": "#x y\n" + BODY,
    "commented header with tabs": "#\tx\ty\n" + BODY.replace(",", "\t"),
    "matlab comment": "% x y\n" + SPACED,
    "remarks after rows": "x y\n1 0.5 # first\n2 0.25\n3 0.125 # odd one\n",
    "section mark": "[Header]\nName=a\nx,y\n[Data]\n" + BODY + "[End]\n",
    "sep line": "sep=;\nx;y\n1;0,5\n2;0,25\n3;0,125\n",
    "double spaced": "x,y\n\n1,0.5\n\n2,0.25\n\n3,0.125\n\n",
    "empty columns": ",x,,y\n,1,,0.5\n,2,,0.25\n,3,,0.125\n",
    "padded cells": " x , y \n 1 , 0.5 \n 2 , 0.25\n 3 , 0.125\n",
    "quoted": '"x","y"\n"1","0.5"\n"2","0.25"\n"3","0.125"',
    "lines quoted whole": '"x,y"\n"1,0.5"\n"2,0.25"\n"3,0.125"\n',
    "quoted decimal commas": 'x,y\n1,"0,5"\n2,"0,25"\n3,"0,125"\n',
    "markdown": "# Results\n\n| x | y |\n|--:|:--|\n| 1 | 0.5 |\n| 2 | 0.25 |\n"
    "| 3 | 0.125 |\n\nDone in 3 h.\n",
    "boxed": "+---+-----+\n| x | y   |\n+===+=====+\n| 1 | .5  |\n+---+-----+\n"
    "| 2 | .25 |\n| 3 |.125 |\n+---+-----+\n",
    "underlined": "  x      y\n---  -----\n  1  0.5\n  2  0.25\n  3  0.125\n",
    "lined up with tabs": "x\ty\n1\t\t0.5\n2\t\t0.25\n3\t\t0.125\n",
    "tabs and spaces": "x\ty\n1 \t0.5\n2  0.25\n3\t\t0.125\n",
    "summary": "x,y\n" + BODY + "Mean,0.29\nSD,0.19\n",
    "sums after a gap": "x,y\n" + BODY + ",\n,0.875\n",
    "footer": "x,y\n" + BODY + "3 rows exported on 2024-03-01\n",
    "repeated header": "x,y\n1,0.5\n2,0.25\nx,y\n3,0.125\n",
    "remark inside": "x,y\n1,0.5\nlamp changed\n2,0.25\n3,0.125\n",
    "notes beside": "x,y,,,\n1,0.5,,slope,2.5\n2,0.25,,,\n3,0.125,,,\n",
    "notes beside the header": "x,y,,slope,2.5\n1,0.5,,R2,0.9\n2,0.25,,,\n3,0.125,,,\n",
    "named but empty column": "x,y,comment\n1,0.5,\n2,0.25,\n3,0.125,\n",
    "two rows": "x,1,2,3\ny,0.5,0.25,0.125\n",
    "two rows under a title": "Decay\nx\t1\t2\t3\ny\t0.5\t0.25\t0.125\n",
    "two rows with spaces": "x 1 2 3\ny 0.5 0.25 0.125\n",
    "html": "<html><table><tr><th>x<th>y<tr><td>1<td>0.5<tr><td>2<td>0.25<tr><td>3<td>0.125</table>",
    "latex": "\\begin{tabular}{rr}\nx & y \\\\\n\\hline\n1 & 0.5 \\\\\n2 & 0.25 \\\\\n"
    "3 & 0.125 \\\\\n\\end{tabular}\n",
    "json settings above": '{"gain": 2}\nx,y\n' + BODY,
    "no units": "x,y\n-,-\n" + BODY,
    "json in a fence": '```json\n{"x": [1, 2, 3], "y": [0.5, 0.25, 0.125]}\n```\n',
    "json under a comment": '// run 3\n{"x": [1, 2, 3], "y": [0.5, 0.25, 0.125]}',
    "lists": "x = [1, 2, 3]\ny = [0.5, 0.25, 0.125]\n",
    "lists after colons": "x: 1, 2, 3\ny: 0.5, 0.25, 0.125\n",
    "time stamp below": "x,y\n" + BODY + "2024-03-04,10:15:00\n",
    "count below": "x y\n" + SPACED + "3 rows exported\n",
    "remark between gaps": "x,y\n1,0.5\n2,0.25\n\nLamp changed\n\n3,0.125\n",
    "single quotes": "'x','y'\n'1','0.5'\n'2','0.25'\n'3','0.125'\n",
}


@pytest.mark.parametrize("form", SAME_TABLE)
def test_gives_the_clean_table(form):
    assert_reads(SAME_TABLE[form].encode(), XY)


OTHER_TABLES = {
    "no header": (BODY, UNNAMED),
    "title and no header": ("Decay of the first sample\n" + SPACED, UNNAMED),
    "setting and no header": ("Points,3\n" + BODY, UNNAMED),
    "count and no header": ("3\n" + SPACED, UNNAMED),
    "one column": ("y\n0.5\n0.25\n0.125\n", {"y": Y}),
    "one column of decimal commas": ("Mass in g\n0,5\n0,25\n0,05\n", {"Mass in g": [0.5, 0.25, 0.05]}),
    "points": ("(1, 0.5)\n(2, 0.25)\n(3, 0.125)\n", UNNAMED),
    "printed array": ("[[1. 0.5  ]\n [2. 0.25 ]\n [3. 0.125]]\n", UNNAMED),
    "time stamp above": ("Time,10:15:00\n2024-03-04,10:15:00\n" + BODY, UNNAMED),
    "uncertainties": ("x,y\n1,0.5 ± 7\n2,0.25±8\n3,0.125 +/- 9\n", XY | {"y error": Z}),
    "date and time": (
        "date time y\n2024-03-04 10:00:00 1\n2024-03-04 10:00:09 2\n",
        {"date time": [0, 9], "y": [1, 2]},
    ),
    "label that looks like a number": (
        "well,y\nA1,0.5\nA2,0.25\n1E3,0.125\n",
        {"well": ["A1", "A2", "1E3"], "y": Y},
    ),
    "controls last": ("x,y\n" + BODY + "ctrl,7\nctrl,8\n", {"x": [*X, None, None], "y": [*Y, 7, 8]}),
    "controls first": ("x,y\nctrl,7\nctrl,8\n" + BODY, {"x": [None, None, *X], "y": [7, 8, *Y]}),
    "saturated at the end": (
        "x,y,z\n" + WIDE + "4,OVER,OVER\n",
        {"x": [*X, 4], "y": [*Y, None], "z": [*Z, None]},
    ),
    "error message inside": (
        "x,y\n1,5\n2,6\nerror,timeout\n4,8\n",
        {"x": [1, 2, None, 4], "y": [5, 6, None, 8]},
    ),
    "fit under labelled rows": ("g,x,y\na,1,0.5\nb,2,0.25\nc,3,0.125\n\nslope,1,0.1\n", {"g": [*"abc"]} | XY),
    "one label with a space": (
        "g x y\nLa Paz 1 0.5\nOslo 2 0.25\nRome 3 0.125\n",
        {"g": ["La Paz", "Oslo", "Rome"]} | XY,
    ),
    "padded with zeros": ("g,y\nwt\0,1\nwt,3\x004\nko,2\0\0\n", {"g": ["wt", "wt", "ko"], "y": [1, None, 2]}),
    "accents stored apart": ("g,y\ne\u0301,1\n\xe9,2\n", {"g": ["é", "é"], "y": [1, 2]}),
    "only one column filled": ("x,y\n1,\n2,\n3,\n", {"x": X}),
    "labelled error": ("g,y\nA,1\nB,error\nC,2\n", {"g": [*"ABC"], "y": [1, None, 2]}),
    "one row": ("x,y\n1,2\n", {"x": [1], "y": [2]}),
    "unnamed rows": ("1 2 3 4\n5 6 7 8\n", {"col1": [1, 2, 3, 4], "col2": [5, 6, 7, 8]}),
    "repeated names": ("x,y,y\n" + WIDE, XY | {"y_2": Z}),
    "empty name": ("x,,z\n" + WIDE, {"x": X, "col2": Y, "z": Z}),
    "empty first name": (",y\n5,0.5\n6,0.25\n9,0.125\n", {"col1": [5, 6, 9], "y": Y}),
    "names that are units": ("t,V,A\n" + WIDE, {"t": X, "V": Y, "A": Z}),
    "reciprocals": ("1/S,1/V\n" + BODY, {"1/S": X, "1/V": Y}),
    "names that mean missing": ("x,Na,Nd\n" + WIDE, {"x": X, "Na": Y, "Nd": Z}),
    "only name means missing": ("x,Na\n" + BODY, {"x": X, "Na": Y}),
    "number sign": ("#,x,y\n7,1,0.5\n8,2,0.25\n9,3,0.125\n", {"#": Z} | XY),
    "percent sign": ("% ethanol,y\n" + BODY, {"% ethanol": X, "y": Y}),
    "sample column": ("Sample,y\nA,0.5\nB,0.25\nC,0.125\n", {"Sample": [*"ABC"], "y": Y}),
    "numbers as names": ("time,0.1,10\n" + WIDE, {"time": X, "0.1": Y, "10": Z}),
    "a number as a name": ("time,450\n" + BODY, {"time": X, "450": Y}),
    "quantities as names": ("time,25°C\n" + BODY, {"time": X, "25°C": Y}),
    "only quantities as names": ("400nm,500nm\n" + BODY, {"400nm": X, "500nm": Y}),
    "line break in a name": ('x,"rate\nof loss"\n' + BODY, {"x": X, "rate of loss": Y}),
    "line break in a cell": (
        'x,y,note\n1,0.5,"a, b\n4,5"\n2,0.25,"say ""c"""\n3,0.125,\n',
        XY | {"note": ["a, b 4,5", 'say "c"', None]},
    ),
    "merged names": (",Signal,\nx,a,b\n" + WIDE, {"x": X, "Signal a": Y, "Signal b": Z}),
    "merged down and across": ("x,Signal,\n,a,b\n" + WIDE, {"x": X, "Signal a": Y, "Signal b": Z}),
    "merged over numbers": (",Dose,\nx,5,10\n" + WIDE, {"x": X, "Dose 5": Y, "Dose 10": Z}),
    "title over three columns": ("Results,,\nx,y,z\n" + WIDE, XYZ),
    "settings over three columns": ("Lamp,on,\nx,y,z\n" + WIDE, XYZ),
    "series side by side": (
        "A,,B,,\nnm,Abs,nm,Abs,\n1,0.5,7,0.5,\n2,0.25,8,0.25,\n3,0.125,,,\n",
        {"A nm": X, "A Abs": Y, "B nm": [7, 8, None], "B Abs": [0.5, 0.25, None]},
    ),
    "a shorter series": (
        "a,b,c,d\n1,2,3,4\n1,2,3,4\n1,2\n1,2\n1,2\n",
        {"a": [1] * 5, "b": [2] * 5, "c": [3, 3, None, None, None], "d": [4, 4, None, None, None]},
    ),
    "write.table": ('"x" "y"\n"1" 1 0.5\n"2" 2 0.25\n"3" 3 0.125\n', XY | {"row": X}),
    "write.table with tabs": (
        '"x"\t"y"\n"a"\t1\t0.5\n"b"\t2\t0.25\n"c"\t3\t0.125\n',
        {"col1": [*"abc"]} | XY,
    ),
    "write.csv2": ('"";"x";"y"\n"1";1;0,5\n"2";2;0,25\n"3";3;0,125\n', XY | {"row": X}),
    "pandas index": (",x,y\n0,1,0.5\n1,2,0.25\n2,3,0.125\n", XY | {"row": [0, 1, 2]}),
    "pandas without names": (",0,1\n0,1,0.5\n1,2,0.25\n2,3,0.125\n", {"0": X, "1": Y, "row": [0, 1, 2]}),
    "pandas printed": ("   x      y\n0  1  0.500\n1  2  0.250\n2  3  0.125\n", XY | {"row": [0, 1, 2]}),
    "names with spaces": (
        "Elapsed time  Peak area\n1  0.5\n2  0.25\n3  0.125\n",
        {"Elapsed time": X, "Peak area": Y},
    ),
    "names with units and spaces": (
        "Time (s) Peak area (V s)\n" + SPACED,
        {"Time (s)": X, "Peak area (V s)": Y},
    ),
    "gap in aligned text": (
        "  x      y    z\n  1    0.5    7\n  2           8\n  3  0.125    9\n",
        XYZ | {"y": [0.5, None, 0.125]},
    ),
    "labels with spaces": (
        "site        x  y\nNew York    1  0.5\nOslo        2  0.25\nLa Paz      3  0.125\n",
        {"site": ["New York", "Oslo", "La Paz"]} | XY,
    ),
    "numbers run together": (
        " 1.0E+00-5.0E-01\n 2.0E+00 2.5E-01\n 3.0E+00-1.0E-01\n",
        {"col1": X, "col2": [-0.5, 0.25, -0.1]},
    ),
    "missing at both ends": ("x,y\n1,NA\n2,0.25\n3,\n", {"x": X, "y": [None, 0.25, None]}),
    "missing x at both ends": ("x,y\n,0.5\n2,0.25\nNA,0.125\n", {"x": [None, 2, None], "y": Y}),
    "label without a value": ("g,y\nA,NA\nB,1\nC,2\nD,NA\n", {"g": [*"ABCD"], "y": [None, 1, 2, None]}),
    "a blank first": ("x,y\nblank,9\n" + BODY, {"x": [None, *X], "y": [9, *Y]}),
    "text first": ("x,y\n0,error\n" + BODY, {"x": [0, *X], "y": [None, *Y]}),
    "text last": ("x,y\n" + BODY + "4,error\n", {"x": [*X, 4], "y": [*Y, None]}),
    "summary of groups": ("g,x,y\na,1,0.5\na,2,0.25\nb,3,0.125\nTotal,6,0.875\n", {"g": [*"aab"]} | XY),
    "labels like summaries": (
        "g,y\nlow,1\nmin,2\nmean,3\nmin,4\nmean,5\n",
        {"g": ["low", *["min", "mean"] * 2], "y": [1, 2, 3, 4, 5]},
    ),
    "labels with a number sign": (
        "id,x,y\n#1,1,0.5\n#2,2,0.25\n#3,3,0.125\n",
        {"id": ["#1", "#2", "#3"]} | XY,
    ),
    "labels and numbers": ("x,y,g\n1,0.5,wt\n2,0.25,7\n3,0.125,ko\n", XY | {"g": ["wt", "7", "ko"]}),
    "mostly below detection": (
        "x,y\n1,BDL\n2,BDL\n3,BDL\n4,0.5\n5,0.7\n",
        {"x": [1, 2, 3, 4, 5], "y": [None, None, None, 0.5, 0.7]},
    ),
    "sparse remarks": (
        "x,y,note\n1,0.5,\n2,0.25,bubble; see log 3\n3,0.125,\n",
        XY | {"note": [None, "bubble; see log 3", None]},
    ),
    "whole numbers": ("x,y\n1,200\n2,400\n3,800\n", {"x": X, "y": [200, 400, 800]}),
    "whole numbers, no header": ("1,200\n2,400\n3,800\n", {"col1": X, "col2": [200, 400, 800]}),
    "commas in names": ("Time, s;Mass, g\n1;0,5\n2;0,25\n3;0,125\n", {"Time, s": X, "Mass, g": Y}),
    "decimal commas and spaces": ("1,0 0,5\n2,0 0,25\n3,0 0,125\n", UNNAMED),
}


@pytest.mark.parametrize("form", OTHER_TABLES)
def test_layouts(form):
    text, expected = OTHER_TABLES[form]
    assert_reads(text.encode(), expected)


@pytest.mark.parametrize(
    "header",
    [
        "x,y\ns,mV\n",
        "x,y\n(s),(mV)\n",
        "x,y\n[s],[mV]\n\n",
        "Trial 1\nx,y\ns,mV\nraw,smoothed\n",
        "# x,y\n# s,mV\n",
    ],
)
@pytest.mark.parametrize("separator", [",", "\t", "   "])
def test_row_of_units(header, separator):
    assert_reads((header + BODY).replace(",", separator), XY, {"x": "s", "y": "mV"})


def test_units_in_names_label_the_axes():
    table = read("Time (s),λ / nm,I [µA],log(y),dy/dx\n1,2,3,4,5\n").table
    assert table.units == {"Time (s)": "s", "λ / nm": "nm", "I [µA]": "µA"}
    assert table.label("λ / nm") == "λ / nm"
    assert read("x,y\n-,V\n" + BODY).table.label("y") == "y (V)"


def test_every_skipped_line_is_told():
    told = notes(read("My title\nx,y\n1,0.5\n# pause\n2,0.25\n\n3,0.125\nMean,0.29\n"))
    for part in (
        "line 1, above",
        "My title",
        "“# pause” (line 4)",
        "1 empty line",
        "line 8, below",
        "Mean 0.29",
    ):
        assert part in told


def test_lines_can_be_chosen():
    text = "x,y\n9,9\na,b\n" + BODY + "4,5\n"
    assert columns(read(text, skip_lines=2, last_line=6)) == {"a": X, "b": Y}
    assert columns(read(text, skip_lines=3, header_rows=0, last_line=6)) == UNNAMED
    assert columns(read("10,20\n" + BODY, header_rows=1)) == {"10": X, "20": Y}
    assert columns(read("x,y\n" + BODY + "Mean,9\n", last_line=5))["y"] == [*Y, 9]
    assert columns(read("x,1,2,3\ny,4,5,6\n", transposed=False))["col1"] == ["x", "y"]
    assert columns(read("x~y\n1~2\n", separator="~")) == {"x": [1], "y": [2]}


def test_a_last_column_that_most_spaced_rows_lack():
    reading = read("x y z\n1 5\n2 6 7\n3 8\n4 9\n5 1 2\n")
    assert columns(reading) == {"x": [1, 2, 3, 4, 5], "y": [5, 6, 8, 9, 1], "z": [None, 7, None, None, 2]}
