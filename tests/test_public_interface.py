"""Programs that were written against a release keep working.

public_interface.txt lists every released name, argument and flag. Nothing is ever removed from it.
After an addition, run ``python -m tests.test_public_interface`` to add the new lines.
"""

import inspect
import typing
from collections import Counter
from dataclasses import fields, is_dataclass
from functools import cached_property
from pathlib import Path

import pytest
import typer
import xarray as xr

import bayesvol as bv
from bayesvol import _compat
from bayesvol._cli.app import make_app
from bayesvol._components.component import Component

LISTED = Path(__file__).with_name("public_interface.txt")
PACKAGE = Path(bv.__file__).parent

MADE_FOR_USERS = (
    bv.Backtest, bv.BacktestPlots, bv.Comparison, bv.Description, bv.DescriptionPlots,
    bv.Diagnostics, bv.Fit, bv.Fits, bv.Forecast, bv.FrozenInnovation, bv.Law, bv.MeanNow, bv.Now,
    bv.PairTable, bv.Parameters, bv.Plots, bv.PooledPlots, bv.Space, bv.Stack, bv.Summary,
    Exception,
)  # fmt: skip


def public_objects():
    return {name: getattr(bv, name) for name in sorted(bv.__all__) if not name.startswith("_")}


def is_called_by_users(thing):
    if not inspect.isclass(thing):
        return True
    return not (issubclass(thing, MADE_FOR_USERS) or inspect.isabstract(thing))


def members(kind):
    """The package's own public attributes of a class, inherited ones included."""
    ours = [base for base in kind.__mro__ if base.__module__.startswith("bayesvol.")]
    names = {name for base in ours for name in (*vars(base), *inspect.get_annotations(base))}
    names |= {field.name for field in fields(kind)} if is_dataclass(kind) else set()
    return {x: inspect.getattr_static(kind, x, None) for x in names if not x.startswith("_")}


def arguments(name, function):
    """A line for each, with its position if it can be passed by one, and its default."""
    listed = [x for x in inspect.signature(function).parameters.values() if x.name != "self"]
    for place, x in enumerate(listed):
        stars = {x.VAR_POSITIONAL: "*", x.VAR_KEYWORD: "**"}.get(x.kind, "")
        where = "" if stars or x.kind == x.KEYWORD_ONLY else f"{place}: "
        default = "" if x.default is x.empty else f"={x.default!r}"
        yield f"{name}({where}{stars}{x.name}{default})"


def interface():
    for name, thing in public_objects().items():
        yield name
        if is_called_by_users(thing):
            yield from arguments(name, thing)
        # The methods of a ready-made component are those of its base class.
        if inspect.isclass(thing) and (
            inspect.isabstract(thing) or not issubclass(thing, Component)
        ):
            for label, member in members(thing).items():
                if inspect.isfunction(member) or isinstance(member, classmethod):
                    yield f"{name}.{label}()"
                    yield from arguments(f"{name}.{label}", getattr(thing, label))
                else:
                    yield f"{name}.{label}"

    app = typer.main.get_command(make_app())
    for name, command in {"": app, **app.commands}.items():
        for option in command.params:
            kind = "..." * bool(option.multiple or option.nargs < 0)
            for flag in option.opts:
                yield f"$ bayesvol {name} {flag}{kind} = {option.default!r}"


def test_nothing_that_was_released_has_changed():
    assert set(LISTED.read_text().splitlines()) - set(interface()) == set()


def test_every_addition_is_listed():
    assert set(interface()) - set(LISTED.read_text().splitlines()) == set(), __doc__


def results():
    """Every public function and property but those that components are written with."""
    for name, thing in public_objects().items():
        if not inspect.isclass(thing):
            yield name, thing
        elif not thing.__module__.startswith("bayesvol._components"):
            for label, member in members(thing).items():
                if isinstance(member, property | cached_property):
                    yield f"{name}.{label}", getattr(member, "fget", None) or member.func
                elif inspect.isroutine(member):
                    yield f"{name}.{label}", getattr(thing, label)


def test_results_have_types_that_can_be_imported():
    # These are imported late, so that a fit does not wait for them.
    late = public_objects() | {"az": _compat.arviz(), "pm": _compat.pymc(), "xr": xr}
    if _compat.ARVIZ_1:
        late["az"] = type("az", (), {"InferenceData": xr.DataTree})

    def leaves(hint):
        kind = typing.get_origin(hint) or hint
        inner = [] if kind is typing.Literal else typing.get_args(hint)
        return [kind, *(leaf for x in inner for leaf in leaves(x))]

    def is_private(kind):
        is_ours = inspect.isclass(kind) and kind.__module__.startswith("bayesvol.")
        return is_ours and getattr(bv, kind.__name__, None) is not kind

    wrong = {}
    for name, function in results():
        hint = typing.get_type_hints(inspect.unwrap(function), localns=late)["return"]
        if any(kind is typing.Any or is_private(kind) for kind in leaves(hint)):
            wrong[name] = hint
    assert wrong == {}


def test_everything_public_has_a_docstring():
    things = public_objects() | dict(results())
    # A dataclass without a docstring is given its signature as one.
    texts = {name: inspect.getdoc(thing) or f"{name}(" for name, thing in things.items()}
    assert [name for name, text in texts.items() if text.startswith(f"{name}(")] == []


def test_an_unknown_keyword_is_refused_by_name(sp500):
    with pytest.raises(TypeError, match=r"mle\(\) got an unexpected keyword argument 'x_means'"):
        bv.Model().mle(sp500, x_means=sp500)


def test_no_two_modules_share_a_name():
    names = Counter(path.stem for path in PACKAGE.rglob("*.py"))
    # Each folder of components has its base class in base.py.
    assert {name for name, count in names.items() if count > 1} == {"__init__", "base"}


if __name__ == "__main__":
    lines = {*interface(), *LISTED.read_text().splitlines()}
    LISTED.write_text("".join(f"{line}\n" for line in sorted(lines)))
