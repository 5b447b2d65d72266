"""Write api.md from the docstrings: ``python docs/make_api.py``.

Signatures leave out annotations, whose text differs between versions of Python and pandas.
"""

import inspect
import re
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import bayesvol as bv
from bayesvol._components.component import Component

PAGE = Path(__file__).with_name("api.md")
INTRODUCTION = """\
# API reference

Every name that `import bayesvol as bv` provides, the types of all results among them. A class lists
only the members that it adds to, or changes in, another class on this page.
`python docs/make_api.py` writes the page from the docstrings. `help()` adds their examples."""

RESULTS = (
    bv.Backtest, bv.BacktestPlots, bv.Comparison, bv.Description, bv.Diagnostics, bv.Fit, bv.Fits,
    bv.Forecast, bv.FrozenInnovation, bv.PairTable, bv.Plots, bv.Stack, bv.Summary,
)  # fmt: skip

# A name belongs to the first topic that lists the start of its module.
TOPICS = {
    "Data": ["_data", "_describe"],
    "Models and fits": ["_api.model", "_api.fit", "_api.loading", "_views.summary"],
    "Portfolios and regimes": ["_api.correlated", "_api.markov_switching", "_predictive"],
    "Writing your own parts": [
        f"_components.{module}"
        for module in (
            "variance.base",
            "innovations.base",
            "innovations.law",
            "budget",
            "component",
            "now",
            "space",
        )
    ],
    "Variances": ["_components.variance"],
    "Innovations": ["_components.innovations"],
    "Means and priors": ["_components"],
    "Forecasts": ["_forecast"],
    "Checks, comparisons and many fits": ["_diagnostics", "_compare", "_api"],
    "Plots and reports": ["_views"],
    "Errors and warnings": ["_errors"],
}
SECTION = re.compile(r"^(\w[\w ]*)\n-{3,}\n", re.MULTILINE)
LISTS = {"Parameters", "Attributes", "Returns", "Raises", "Warns"}


def public_objects() -> dict[str, Any]:
    return {name: getattr(bv, name) for name in sorted(bv.__all__) if not name.startswith("_")}


def members(kind: Any) -> dict[str, Any]:
    """A class's methods and properties, less those that another class on the page shows."""
    # The methods of a ready-made component are for the engine to call.
    if not inspect.isclass(kind) or (issubclass(kind, Component) and not inspect.isabstract(kind)):
        return {}
    elsewhere = {base for parent in _parents(kind) for base in parent.__mro__}
    found: dict[str, Any] = {}
    for base in kind.__mro__:
        if base.__module__.startswith("bayesvol.") and base not in elsewhere:
            found = vars(base) | found
    return {
        name: getattr(kind, name)
        for name, member in sorted(found.items())
        if not name.startswith("_") and (inspect.isroutine(member) or _is_property(member))
    }


def docstring(thing: Any) -> str:
    """A class's own docstring; a method may take that of the one it overrides."""
    if not inspect.isclass(thing):
        return inspect.getdoc(thing) or ""
    text = inspect.cleandoc(vars(thing).get("__doc__") or "")
    # A dataclass without a docstring is given its signature as one.
    return "" if text.startswith(f"{thing.__name__}(") else text


def render() -> str:
    topics: dict[str, dict[str, Any]] = {topic: {} for topic in TOPICS}
    for name, thing in public_objects().items():
        module = thing.__module__.removeprefix("bayesvol.")
        topic = next(topic for topic, starts in TOPICS.items() if module.startswith(tuple(starts)))
        topics[topic][name] = thing
    index = [f"| {topic} | {', '.join(map(_link, things))} |" for topic, things in topics.items()]
    blocks = [INTRODUCTION, "\n".join(["| topic | names |", "|---|---|", *index])]
    for topic, things in topics.items():
        blocks.append(f"## {topic}")
        for name, thing in things.items():
            blocks += _entry(name, thing)
    return "\n\n".join(blocks) + "\n"


def _entry(name: str, thing: Any) -> Iterator[str]:
    yield f"### {name}"
    if is_called_by_users(thing):
        yield _signature(f"bv.{name}", thing)
    yield from _prose(docstring(thing))
    if inspect.isclass(thing) and (parents := _parents(thing)):
        yield f"Extends {_link(parents[0].__name__)}."
    for label, member in members(thing).items():
        yield f"#### {name}.{label}"
        if not _is_property(member):
            yield _signature(label, member)
        yield from _prose(docstring(member))


def is_called_by_users(thing: Any) -> bool:
    if not inspect.isclass(thing):
        return True
    is_made_for_them = issubclass(
        thing, (*RESULTS, bv.Law, bv.MeanNow, bv.Now, bv.Space, Exception)
    )
    return not (is_made_for_them or inspect.isabstract(thing) or thing is bv.Parameters)


def _is_property(member: Any) -> bool:
    return isinstance(member, property | cached_property)


def _parents(kind: type) -> list[type]:
    shown = list(public_objects().values())
    return [base for base in kind.__mro__[1:] if base in shown]


def _link(name: str) -> str:
    return f"[{name}](#{name.lower()})"


def _signature(name: str, function: Any) -> str:
    bare = inspect.Signature(
        [
            parameter.replace(annotation=parameter.empty)
            for parameter in inspect.signature(function).parameters.values()
            if parameter.name != "self"
        ]
    )
    lines = [name]
    for position, piece in enumerate(re.split(r"(?<=,) (?=[A-Za-z*])", str(bare))):
        if len(lines[-1]) + len(piece) >= 100:
            lines.append(" " * len(name))
        lines[-1] += f" {piece}" if position else piece
    return "\n".join(["```text", *lines, "```"])


def _prose(text: str) -> Iterator[str]:
    summary, *sections = SECTION.split(text)
    yield from _paragraphs(summary)
    for title, body in zip(sections[::2], sections[1::2], strict=True):
        if title in LISTS:
            yield f"{title}:"
            yield _items(body)
        elif title != "Examples":
            yield from _paragraphs(body)


def _paragraphs(text: str) -> Iterator[str]:
    # Splitting before unindented lines keeps a literal block with the "::" that opens it.
    for paragraph in re.split(r"\n\n(?=\S)", text.strip()):
        words, _, literal = paragraph.partition("::\n")
        if re.match(r"\w+\n    ", words):
            yield _items(words)
        elif words.strip():
            yield _markdown(words) + (":" if literal else "")
        if literal:
            yield "```text\n" + inspect.cleandoc("\n" + literal) + "\n```"


def _items(text: str) -> str:
    return "\n".join(map(_item, re.split(r"\n+(?=\S)", text.strip())))


def _item(entry: str) -> str:
    head, _, description = entry.partition("\n")
    name, _, kind = head.partition(" : ")
    label = f"`{name}`" + (f" ({_markdown(kind)})" if kind else "")
    return f"- {label}: {_markdown(' '.join(description.split()))}" if description else f"- {label}"


def _markdown(text: str) -> str:
    """reStructuredText's code spans as Markdown's, with what would be markup elsewhere escaped."""
    pieces = text.split("``")
    pieces[::2] = [re.sub(r"([*<$])", r"\\\1", words) for words in pieces[::2]]
    return "`".join(pieces)


if __name__ == "__main__":
    PAGE.write_text(render(), encoding="utf-8", newline="\n")
