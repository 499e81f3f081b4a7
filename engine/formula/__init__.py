"""Typed formulas: text → tree → values, exact derivatives and LaTeX. No text is ever run as code."""

from engine.formula.catalogue import CATALOGUE, NamedModel, recognise
from engine.formula.expression import Expression
from engine.formula.formula import Formula
from engine.formula.latex import name_latex
from engine.formula.lines import on_one_line
from engine.formula.model import parse_formula
from engine.formula.names import column_reference
from engine.formula.quantities import LinearConstraint, parse_constraint, parse_expression
from engine.formula.rewriting import replace_columns

__all__ = [
    "CATALOGUE",
    "Expression",
    "Formula",
    "LinearConstraint",
    "NamedModel",
    "column_reference",
    "name_latex",
    "on_one_line",
    "parse_constraint",
    "parse_expression",
    "parse_formula",
    "recognise",
    "replace_columns",
]
