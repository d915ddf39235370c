"""A limit state that the user writes. It is parsed into arithmetic, and never run as code."""

import ast
import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import reduce

import numpy as np

from analysis.errors import AnalysisError
from analysis.parts.first_order import Function
from analysis.parts.variables import Numbers

Dimension = Mapping[str, float]  # the exponent of each base dimension

LONGEST = 1000  # characters
_DEEPEST = 100
_NAME = re.compile(r"(?<![\w.])[^\W\d]\w*")
_OPERATORS: dict[type, Callable[..., Numbers]] = {
    ast.Add: np.add, ast.Sub: np.subtract, ast.Mult: np.multiply, ast.Div: np.divide,
    ast.Pow: np.power,
}  # fmt: skip
_OF_A_NUMBER = {
    "exp": np.exp, "ln": np.log, "log": np.log, "log10": np.log10,
    "sin": np.sin, "cos": np.cos, "tan": np.tan, "atan": np.arctan,
}  # fmt: skip
_FUNCTIONS = ("sqrt", "abs", "min", "max", *_OF_A_NUMBER)


@dataclass(frozen=True)
class _Term:
    value: Function
    dimension: Dimension | None  # None for a zero, which goes with any
    constant: bool = False


def parse_formula(text: str, dimensions: Mapping[str, Dimension]) -> tuple[Function, set[str]]:
    """Parse a formula of the variables in `dimensions`. Also return the names that it uses."""
    if len(text) > LONGEST:
        raise AnalysisError(f"it is longer than {LONGEST} characters: shorten it")
    # Names are numbered first, so that `yield` and `lambda` are as good as any.
    names = list(dict.fromkeys(_NAME.findall(text)))
    source = _NAME.sub(lambda word: f"n{names.index(word[0])}", " ".join(text.split()))
    if odd := re.search(r"[^\w\s.,()*/^+−-]", text):
        raise AnalysisError(f"'{odd[0]}' is not allowed: write a margin, such as a - b")
    try:
        tree = ast.parse(source.replace("^", "**").replace("−", "-"), mode="eval")
    except (SyntaxError, RecursionError, MemoryError):
        raise AnalysisError("it is not a formula: check its brackets and operators") from None
    used = set(names) & set(dimensions)
    with np.errstate(all="ignore"):
        term = _Compiler(names, dimensions).term(tree.body, 0)
    if term.constant:
        raise AnalysisError("it uses no variable")
    return term.value, used


@dataclass
class _Compiler:
    names: list[str]
    dimensions: Mapping[str, Dimension]

    def term(self, node: ast.expr, depth: int) -> _Term:
        if depth > _DEEPEST:
            raise AnalysisError(f"it is nested more than {_DEEPEST} deep: simplify it")
        match node:
            case ast.Constant(value=int() | float() as number) if abs(number) < 1e300:
                return _constant(float(number))
            case ast.Name():
                return self._named(self.names[int(node.id[1:])])
            case ast.UnaryOp(op=ast.USub() | ast.UAdd()):
                inner = self.term(node.operand, depth + 1)
                sign = np.negative if isinstance(node.op, ast.USub) else np.positive
                return _apply(sign, [inner], inner.dimension)
            case ast.BinOp() if type(node.op) in _OPERATORS:
                sides = [self.term(side, depth + 1) for side in (node.left, node.right)]
                return _apply(_OPERATORS[type(node.op)], sides, self._of_operation(node, *sides))
            case ast.Call(func=ast.Name(id=name), keywords=[]):
                terms = [self.term(argument, depth + 1) for argument in node.args]
                return self._call(node, self.names[int(name[1:])], terms)
        raise AnalysisError(f"'{self._text(node)}' is not arithmetic: use + - * / ^")

    def _named(self, name: str) -> _Term:
        if name in self.dimensions:
            return _Term(lambda values: values[name], self.dimensions[name])
        if name == "pi":
            return _constant(math.pi)
        raise AnalysisError(f"'{name}' is not among the variables: {', '.join(self.dimensions)}")

    def _of_operation(self, node: ast.BinOp, left: _Term, right: _Term) -> Dimension | None:
        if isinstance(node.op, ast.Add | ast.Sub):
            return self._shared(node, [left, right])
        if not isinstance(node.op, ast.Pow):
            return _combine(left, right, 1 if isinstance(node.op, ast.Mult) else -1)
        if right.constant:
            return _combine(_constant(1), left, float(right.value({})))
        return self._shared(node, [left, right, _constant(1)])

    def _call(self, node: ast.Call, name: str, terms: list[_Term]) -> _Term:
        if name not in _FUNCTIONS:
            raise AnalysisError(f"'{name}' is not among the functions: {', '.join(_FUNCTIONS)}")
        if name in ("min", "max") and len(terms) > 1:
            pick = np.minimum if name == "min" else np.maximum
            return _apply(lambda *all_: reduce(pick, all_), terms, self._shared(node, terms))
        if len(terms) != 1 or name in ("min", "max"):
            raise AnalysisError(f"'{self._text(node)}' has the wrong number of arguments")
        if name == "sqrt":
            return _apply(np.sqrt, terms, _combine(_constant(1), terms[0], 0.5))
        if name == "abs":
            return _apply(np.abs, terms, terms[0].dimension)
        return _apply(_OF_A_NUMBER[name], terms, self._shared(node, [*terms, _constant(1)]))

    def _shared(self, node: ast.expr, terms: list[_Term]) -> Dimension | None:
        found = [term.dimension for term in terms if term.dimension is not None]
        if any(dimension != found[0] for dimension in found):
            raise AnalysisError(
                f"the dimensions in '{self._text(node)}' do not agree. A constant with a unit "
                "belongs among the variables, and kg is a mass here: write kgf for a force"
            )
        return found[0] if found else None

    def _text(self, node: ast.expr) -> str:
        return re.sub(r"\bn(\d+)\b", lambda word: self.names[int(word[1])], ast.unparse(node))


def _constant(number: float) -> _Term:
    return _Term(lambda values: np.float64(number), {} if number else None, constant=True)


def _apply(
    function: Callable[..., Numbers], terms: list[_Term], dimension: Dimension | None
) -> _Term:
    constant = all(term.constant for term in terms)
    return _Term(lambda values: function(*(t.value(values) for t in terms)), dimension, constant)


def _combine(left: _Term, right: _Term, power: float) -> Dimension:
    """Return the dimension of left * right ** power."""
    one, other = left.dimension or {}, right.dimension or {}
    powers = {key: round(one.get(key, 0) + power * other.get(key, 0), 6) for key in {*one, *other}}
    return {key: power for key, power in powers.items() if power}
