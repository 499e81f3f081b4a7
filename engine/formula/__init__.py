"""Typed formulas: text → tree → values, exact derivatives and LaTeX. No text is ever run as code."""

from engine.formula.catalogue.models import CATALOGUE, NamedModel, recognise
from engine.formula.evaluation.expression import Expression
from engine.formula.formula import Formula
from engine.formula.parsing.parser import parse_formula
from engine.formula.parsing.quantities import LinearConstraint, parse_constraint, parse_expression
from engine.formula.text.lines import on_one_line
from engine.formula.text.names import column_reference
from engine.formula.text.rewriting import replace_columns
from engine.formula.tree.latex import name_latex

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
