"""PyTensor's scalar operations in terms of the few that the loops have."""

import math
from collections.abc import Callable
from functools import reduce
from operator import add, mul

from bayesvol._kernel.nodes import Node


def _call(op: str) -> Callable[..., Node]:
    return lambda first, *rest: first.graph.apply(op, first, *rest)


exp, expm1, log, sqrt, absolute, sign = map(_call, ("exp", "expm1", "log", "sqrt", "abs", "sign"))
less, pick, reciprocal = map(_call, ("less", "pick", "reciprocal"))


def _power(base: Node, exponent: Node) -> Node:
    if exponent.op == "number" and abs(exponent.data) <= 16 and 2 * exponent.data % 1 == 0:
        whole, half = divmod(abs(exponent.data), 1)
        result = reduce(mul, [base] * int(whole), sqrt(base) if half else base.graph.number(1))
        return reciprocal(result) if exponent.data < 0 else result
    return exp(exponent * log(base))


def _at_most(a: Node, b: Node) -> Node:
    return a.graph.apply("at_most", a, b)


def _log1p(x: Node) -> Node:
    if not x.axis:
        return x.graph.apply("log1p", x)
    # In a loop the logarithm joins a product, but 1 + x would round a small x away. So a series
    # takes over there. The first term carries the derivative of both.
    return x.graph.apply("log1p_series", x) + log(x.graph.apply("log1p_factor", x))


def _softplus(x: Node) -> Node:
    is_negative = less(x, 0)
    return pick(is_negative, 0, x) + _log1p(exp(pick(is_negative, x, -x)))


def _arcsinh(x: Node) -> Node:
    side = pick(less(x, 0), -1, 1)
    return side * _log1p(side * x + x * x / (sqrt(x * x + 1) + 1))


def _tanh(x: Node) -> Node:
    side = pick(less(x, 0), -1, 1)
    fall = expm1(-2 * side * x)
    return -side * fall / (fall + 2)


# By the name of the class in pytensor.scalar. Truth values are 0 and 1.
TRANSLATIONS: dict[str, Callable[..., Node]] = {
    "Add": lambda *terms: reduce(add, terms),
    "Mul": lambda *factors: reduce(mul, factors),
    "Sub": lambda a, b: a - b,
    "TrueDiv": lambda a, b: a / b,
    "Neg": lambda x: -x,
    "Reciprocal": reciprocal,
    "Sqr": lambda x: x * x,
    "Sqrt": sqrt,
    "Pow": _power,
    "Exp": exp,
    "Expm1": expm1,
    "Log": log,
    "Log1p": _log1p,
    "Log2": lambda x: log(x) * (1 / math.log(2)),
    "Log10": lambda x: log(x) * (1 / math.log(10)),
    "Abs": absolute,
    "Sign": sign,
    "Softplus": _softplus,
    "Sigmoid": lambda x: exp(-_softplus(-x)),
    "Sinh": lambda x: (expm1(x) - expm1(-x)) * 0.5,
    "Cosh": lambda x: (exp(x) + exp(-x)) * 0.5,
    "Tanh": _tanh,
    "ArcSinh": _arcsinh,
    "GammaLn": _call("lgamma"),
    "Erf": _call("erf"),
    "Erfc": _call("erfc"),
    "LT": less,
    "GT": lambda a, b: less(b, a),
    "LE": _at_most,
    "GE": lambda a, b: _at_most(b, a),
    "EQ": lambda a, b: _at_most(a, b) * _at_most(b, a),
    "NEQ": lambda a, b: 1 - _at_most(a, b) * _at_most(b, a),
    "IsNan": lambda x: 1 - _at_most(x, x),
    "IsInf": lambda x: _at_most(x.graph.number(math.inf), absolute(x)),
    "AND": mul,
    "OR": lambda a, b: a + b - a * b,
    "Invert": lambda x: 1 - x,
    "Switch": pick,
    "Maximum": lambda a, b: pick(less(a, b), b, a),
    "Minimum": lambda a, b: pick(less(b, a), b, a),
    "Clip": lambda x, low, high: pick(less(x, low), low, pick(less(high, x), high, x)),
    "Second": lambda _, x: x,
    "Identity": lambda x: x,
}
TRANSLATIONS |= {f"Scalar{name}": TRANSLATIONS[name] for name in ("Maximum", "Minimum")}

# The derivative with respect to each argument, times the adjoint g of the result.
DERIVATIVES: dict[str, Callable[..., tuple[Node | None, ...]]] = {
    "add": lambda g, result, a, b: (g, g),
    "mul": lambda g, result, a, b: (g * b, g * a),
    "neg": lambda g, result, x: (-g,),
    "reciprocal": lambda g, result, x: (-(g * result * result),),
    "sqrt": lambda g, result, x: (g * (0.5 * reciprocal(result)),),
    "exp": lambda g, result, x: (g * result,),
    "expm1": lambda g, result, x: (g * exp(x),),
    "log": lambda g, result, x: (g / x,),
    "log1p": lambda g, result, x: (g / (x + 1),),
    "log1p_series": lambda g, result, x: (g / (x + 1),),
    "abs": lambda g, result, x: (g * sign(x),),
    "lgamma": lambda g, result, x: (g * x.graph.apply("digamma", x),),
    "erf": lambda g, result, x: (g * exp(-(x * x)) * (2 / math.sqrt(math.pi)),),
    "erfc": lambda g, result, x: (g * exp(-(x * x)) * (-2 / math.sqrt(math.pi)),),
    "pick": lambda g, result, test, a, b: (None, pick(test, g, 0), pick(test, 0, g)),
}
STEPWISE = ("less", "at_most", "sign", "log1p_factor", "largest_partial", "weights")
