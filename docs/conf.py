"""Sphinx's settings. The source folder is the repository's, so links work as on a git host."""

import inspect
import re
from dataclasses import MISSING
from typing import Any

from sphinx.application import Sphinx
from sphinx.util.inspect import stringify_signature

import bayesvol as bv

project = "bayesvol"
author = "The bayesvol developers"
copyright = "2026, The bayesvol developers"
release = bv.__version__

extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.mathjax",
    "sphinx.ext.napoleon",
    "sphinx_copybutton",
    # The site brings MathJax with it, and so reads without a network.
    "sphinx-mathjax-offline",
]
root_doc = "docs/index"
include_patterns = ["docs/**", "notebooks/*", "CONTRIBUTING.md"]
exclude_patterns = [".*", "build", "**/.ipynb_checkpoints"]

myst_enable_extensions = ["dollarmath"]
myst_fence_as_directive = ["math"]
myst_heading_anchors = 4
nb_execution_mode = "off"

autodoc_member_order = "bysource"
maximum_signature_line_length = 72
napoleon_google_docstring = False
napoleon_use_ivar = True
# Arguments that are described together stay together.
napoleon_use_param = False
default_role = "code"
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = "bayesvol"
html_static_path = ["_site/static"]
html_extra_path = ["_site/root"]
html_css_files = ["manual.css"]
html_copy_source = False
copybutton_selector = "div:not(.highlight-output) > div.highlight pre"
copybutton_exclude = ".linenos, .gp, .go"

MADE_BY_USERS = (
    bv.Budget, bv.CCC, bv.DCC, bv.Innovation, bv.MarkovSwitching, bv.Mean, bv.Model, bv.Prior,
    bv.Variance,
)  # fmt: skip
CONTENTS_PAGES = ("docs/index", "docs/reference/api", "notebooks/README")
_ENTRY = re.compile(r"^[-|] \[([^\]]+)\]\(([^)#]+)\.(?:md|ipynb)\)", re.MULTILINE)


def add_navigation(app: Sphinx, name: str, source: list[str]) -> None:
    """Make a contents page's lists of links the navigation, so that the order is written once."""
    if name not in CONTENTS_PAGES:
        return
    for section in re.split(r"^## ", source[0], flags=re.MULTILINE):
        if entries := [f"{title} <{path}>" for title, path in _ENTRY.findall(section)]:
            caption = [f":caption: {section.splitlines()[0]}"] * (name == root_doc)
            source[0] += "\n".join(
                ["", "```{toctree}", ":hidden:", *caption, "", *entries, "```\n"]
            )


def own_signature(kind: type) -> inspect.Signature:
    """With each default as a value, where a dataclass would show ``<factory>``."""
    signature = inspect.signature(kind)
    parameters = dict(signature.parameters)
    for name, field in getattr(kind, "__dataclass_fields__", {}).items():
        if name in parameters and field.default_factory is not MISSING:
            parameters[name] = parameters[name].replace(default=field.default_factory())
    return signature.replace(parameters=list(parameters.values()))


def users_signature(app: Sphinx, what: str, name: str, thing: Any, *rest: Any) -> tuple | None:
    """Signatures as a user calls them, without private constructors and type variables."""
    _, signature, returned = rest
    if what == "class" and signature:
        if inspect.isabstract(thing) or not issubclass(thing, MADE_BY_USERS):
            return "", None
        # Sphinx would show the __new__ that checks a component's arguments.
        return stringify_signature(
            own_signature(thing), show_return_annotation=False, unqualified_typehints=True
        ), None
    return (signature, "~bayesvol.Fit") if str(returned).endswith("FitType") else None


def setup(app: Sphinx) -> None:
    app.connect("source-read", add_navigation)
    app.connect("autodoc-process-signature", users_signature)
