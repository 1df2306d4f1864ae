"""How Sphinx builds the manual: `make docs`. Neither the build nor the site needs a network."""

import re
from pathlib import Path
from typing import Any

from sphinx.application import Sphinx

from stefanfast import __version__

project = "stefanfast"
author = "the stefanfast developers"
project_copyright = f"2026, {author}"
release = __version__

extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx-mathjax-offline",
    "sphinxcontrib.bibtex",
]
html_theme = "furo"
html_title = f"{project} {release}"
html_static_path = ["static"]
html_css_files = ["manual.css"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4

# A cache would key on a notebook's text, and miss a change of the package.
nb_execution_mode = "force"
nb_execution_timeout = 900
nb_execution_show_tb = True
nb_merge_streams = True

autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_google_docstring = False
# In this style several names can share one description.
napoleon_custom_sections = [("Attributes", "params_style")]
napoleon_attr_annotations = False
napoleon_use_param = False
napoleon_use_rtype = False
add_module_names = False
default_role = "py:obj"
toc_object_entries_show_parents = "hide"

bibtex_bibfiles = ["references.bib"]
bibtex_default_style = "alpha"

# The pages link as files of the repository do, so that they also read well there.
_LINKS = {
    r"\[([^\]]+)\]\((?:\.\./|docs/)?references\.bib#([\w-]+)\)": r"\1 {cite}`\2`",
    r"\]\((?:\.\./)?CONTRIBUTING\.md": "](/contributing.md",
    r"\]\((?:\.\./)?CHANGELOG\.md": "](/changelog.md",
}
_LINKS_FROM_ROOT = {r"\]\(docs/": "](/", r"\]\((LICENSE|CITATION\.cff)\)": r"](../\1)"}


def _relink(text: list[str], links: dict[str, str]) -> None:
    for pattern, replacement in links.items():
        text[0] = re.sub(pattern, replacement, text[0])


def _relink_page(app: Sphinx, name: str, text: list[str]) -> None:
    _relink(text, _LINKS)


def _relink_included(app: Sphinx, path: Path, parent: str, text: list[str]) -> None:
    _relink(text, _LINKS | _LINKS_FROM_ROOT)


def _keep_norms(app: Sphinx, *context: Any) -> None:
    """In our docstrings |y| is a norm, which reStructuredText would take for a substitution."""
    lines = context[-1]
    lines[:] = [re.sub(r"(``.*?``)|\|", lambda m: m[1] or r"\|", line) for line in lines]


def _hide_constructor(
    app: Sphinx, what: str, name: str, value: Any, options: Any, signature: str | None, returns: Any
) -> tuple[str, None] | None:
    """A record with private fields is made by the package alone."""
    return ("", None) if what == "class" and re.search(r"[( ]_", signature or "") else None


def setup(app: Sphinx) -> None:
    app.connect("source-read", _relink_page)
    app.connect("include-read", _relink_included)
    app.connect("autodoc-process-docstring", _keep_norms)
    app.connect("autodoc-process-signature", _hide_constructor)
