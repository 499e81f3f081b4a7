"""Reads the nonlinear regression files of NIST's Statistical Reference Datasets, as NIST publishes them."""

import re
from pathlib import Path
from typing import Any

import numpy as np


def read_nist_file(path: Path) -> dict[str, Any]:
    text = path.read_text(encoding="ascii")
    head, _, table = text.rpartition("\nData:")
    columns, *rows = (line.split() for line in table.splitlines() if line.strip())
    values = dict(re.findall(r"^\s*(b\d+) =(.+)$", head, re.MULTILINE))
    by_parameter = np.array([line.split() for line in values.values()], dtype=float).T.tolist()
    named = [dict(zip(values, each, strict=True)) for each in by_parameter]
    return {
        "name": path.stem,
        "formula": _formula(head),
        **dict(zip(("start1", "start2", "certified", "certified_sd"), named, strict=True)),
        "certified_sse": _figure(head, "Residual Sum of Squares"),
        "residual_sd": _figure(head, "Residual Standard Deviation"),
        "n": len(rows),
        # Rat43 misstates its own.
        "dof": len(rows) - len(values),
        "data": dict(zip(columns, np.array(rows, dtype=float).T.tolist(), strict=True)),
    }


def _formula(head: str) -> str:
    (model,) = re.findall(r"^\s*((?:y|log\[y\])\s*=.*?)\+\s*e\s*$", head, re.MULTILINE | re.DOTALL)
    return " ".join(model.translate(str.maketrans("[]", "()")).replace("arctan", "atan").split())


def _figure(head: str, label: str) -> float:
    return float(head.partition(f"{label}:")[2].split()[0])
