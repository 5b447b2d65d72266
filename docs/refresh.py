"""Run the manual's examples and store what they show: ``python docs/refresh.py [PAGE ...]``.

A page runs from the top in an empty folder. Every ``python`` block is run, and so is a block of
``bayesvol`` commands that has an ``output`` block below it. What a block prints goes in its
``output`` block, and the figure that it leaves open goes to the picture that follows it.
"""

import io
import os
import re
import shlex
import sys
import textwrap
import warnings
from collections.abc import Iterator
from contextlib import chdir, contextmanager, redirect_stderr, redirect_stdout
from pathlib import Path
from tempfile import TemporaryDirectory
from types import ModuleType
from typing import NamedTuple
from unittest.mock import patch

import matplotlib.pyplot as plt
import pandas as pd
from matplotlib.figure import Figure
from PIL import Image

import bayesvol as bv
from bayesvol._cli import main
from bayesvol._components import spec_text  # noqa: F401 (registers every component)
from bayesvol._components.component import Component

ROOT = Path(__file__).resolve().parents[1]
WIDTH = 88
EXAMPLE = re.compile(
    r"^(?P<block>```(?P<language>python|sh)\n(?P<code>(?:(?!```).*\n)*)```\n)"
    r"(?:\n```output\n(?P<output>(?:(?!```).*\n)*)```\n)?"
    r"(?=\n!\[[^\]]*\]\((?P<picture>[^)]+)\))?",
    re.MULTILINE,
)
# A block with this comment shows its error, where any other would stop the page.
RAISES = "# raises"


class Result(NamedTuple):
    example: re.Match[str]
    output: str
    figure: Figure | None


def examples(page: Path) -> list[re.Match[str]]:
    found = EXAMPLE.finditer(page.read_text(encoding="utf-8"))
    return [x for x in found if x["language"] == "python" or x["output"] is not None]


PAGES = [
    page for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))] if examples(page)
]


def run(page: Path) -> Iterator[Result]:
    with _clean_slate() as namespace:
        for example in examples(page):
            plt.close("all")
            with _captured() as stream:
                if example["language"] == "sh":
                    _run_commands(example["code"])
                else:
                    _run_python(page, example, namespace)
            text = "\n".join(line.rstrip() for line in stream.getvalue().splitlines()).strip("\n")
            yield Result(example, text and f"{text}\n", plt.gcf() if plt.get_fignums() else None)


def refresh(page: Path) -> None:
    text, pieces, position = page.read_text(encoding="utf-8"), [], 0
    for example, output, figure in run(page):
        pieces += [text[position : example.start()], example["block"]]
        pieces.append(output and f"\n```output\n{output}```\n")
        position = example.end()
        if figure and example["picture"]:
            (page.parent / example["picture"]).write_bytes(small_png(figure))
    page.write_text("".join(pieces) + text[position:], encoding="utf-8", newline="\n")


def small_png(figure: Figure) -> bytes:
    """The figure in 256 colours, which makes it about a third of the size."""
    full, small = io.BytesIO(), io.BytesIO()
    figure.savefig(full, format="png", dpi=120)
    image = Image.open(full).convert("RGB").quantize(method=Image.Quantize.MAXCOVERAGE)
    image.save(small, "png", optimize=True)
    return small.getvalue()


@contextmanager
def _clean_slate() -> Iterator[dict[str, object]]:
    """A folder and a module of the page's own, whose classes and figures do not outlive it."""
    sys.modules["page"] = module = ModuleType("page")
    try:
        with (
            TemporaryDirectory() as folder,
            chdir(folder),
            patch.object(Component, "_known", {}),
            patch.dict(os.environ, COLUMNS=str(WIDTH), NO_COLOR="1"),
            pd.option_context("display.width", WIDTH, "display.max_columns", 30),
        ):
            yield vars(module)
    finally:
        del sys.modules["page"]
        plt.close("all")


@contextmanager
def _captured() -> Iterator[io.StringIO]:
    """Collect what is printed, with our own warnings in their place among it."""

    def show(message: Warning, category: type[Warning], *where: object) -> None:
        if category.__module__.startswith("bayesvol"):
            _print_problem(message)

    with redirect_stdout(io.StringIO()) as stream, warnings.catch_warnings():
        warnings.showwarning = show
        for name in (name for name in bv.__all__ if name.endswith("Warning")):
            warnings.simplefilter("always", getattr(bv, name))
        yield stream


def _print_problem(problem: Exception) -> None:
    print(textwrap.fill(f"{type(problem).__name__}: {problem}", WIDTH, break_on_hyphens=False))


def _run_python(page: Path, example: re.Match[str], namespace: dict[str, object]) -> None:
    # The padding makes a traceback show the page's own line numbers.
    source = "\n" * example.string.count("\n", 0, example.start("code")) + example["code"]
    must_raise = RAISES in example["code"]
    try:
        exec(compile(source, page, "exec"), namespace)
    except Exception as error:
        if not must_raise:
            raise
        _print_problem(error)
    else:
        assert not must_raise, f"This example of {page.name} did not raise:\n{example['code']}"


def _run_commands(code: str) -> None:
    for line in code.replace("\\\n", " ").splitlines():
        words = shlex.split(line.replace("python3 run.py", "bayesvol"), comments=True)
        if not words:
            continue
        assert words[0] == "bayesvol", f"Only bayesvol's commands can show output, not: {line}"
        try:
            with redirect_stderr(sys.stdout):
                main(words[1:])
        except SystemExit as stop:
            if bool(stop.code) != (RAISES in line):
                raise RuntimeError(f"Exit code {stop.code} from: {line}") from None


if __name__ == "__main__":
    plt.switch_backend("agg")
    for page in [Path(name).resolve() for name in sys.argv[1:]] or PAGES:
        refresh(page)
        print(page.relative_to(ROOT))
