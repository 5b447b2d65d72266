"""The manual's examples run and show what they print, and its pages leave nothing out."""

import inspect
import re
from difflib import SequenceMatcher

import pytest

import bayesvol as bv
from bayesvol._components.component import Component
from docs.refresh import PAGES, ROOT, run

NUMBER = re.compile(r"(?<![\w.])[-+]?\d[\d,]*\.?\d*(?:e[-+]?\d+)?")
WARNING = re.compile(r"^\w*(?:Warning|Error)(?=:)", re.MULTILINE)
RANDOM = re.compile(r"seed|sample|bayesvol (?!describe)|run\.py")


def words(output):
    return NUMBER.sub("#", output).split()


def numbers(output):
    return [float(x.replace(",", "")) for x in NUMBER.findall(output)]


@pytest.mark.parametrize(
    "page",
    [pytest.param(x, marks=[pytest.mark.slow] * (x.parent != ROOT), id=x.stem) for x in PAGES],
)
def test_a_page_shows_what_its_examples_print(page):
    is_random = False
    for example, output, figure in run(page):
        shown = example["output"] or ""
        stale = f"Run docs/refresh.py. This prints other output:\n{example['code']}\n{output}"
        assert WARNING.findall(output) == WARNING.findall(shown), stale
        # Other libraries and processors give other draws, which can change a note or a ranking.
        is_random = is_random or bool(RANDOM.search(example["code"]))
        if is_random:
            assert SequenceMatcher(None, words(output), words(shown), False).ratio() > 0.7, stale
        else:
            assert words(output) == words(shown), stale
            assert numbers(output) == pytest.approx(numbers(shown), rel=0.01, abs=1e-3), stale
        assert bool(figure) == bool(example["picture"]), f"No picture, or no plot:\n{example[0]}"


def test_the_api_pages_list_every_public_name_once():
    text = "".join(x.read_text(encoding="utf-8") for x in ROOT.glob("docs/reference/api/*.md"))
    listed = re.findall(r"^\.\. auto\w+:: bayesvol\.(\w+)$", text, re.MULTILINE)
    assert sorted(listed) == sorted(x for x in bv.__all__ if not x.startswith("_"))


def test_every_model_has_a_section_in_the_reference():
    text = "".join(x.read_text(encoding="utf-8") for x in ROOT.glob("docs/reference/*.md"))
    headings = set(re.findall(r"\w+", " ".join(re.findall(r"^## .*", text, re.MULTILINE))))
    kinds = [x for x in Component._built_in.values() if not inspect.isabstract(x)]
    models = bv.CCC, bv.DCC, bv.CopulaDCC, bv.MarkovSwitching, bv.StochasticVolatility
    assert {x.__name__ for x in (*kinds, *models)} <= headings


def test_every_picture_is_shown():
    text = "".join(x.read_text(encoding="utf-8") for x in ROOT.glob("docs/**/*.md"))
    assert {x.name for x in ROOT.glob("docs/images/*")} == set(re.findall(r"images/(\S+)\)", text))
