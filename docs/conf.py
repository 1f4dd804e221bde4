"""Sphinx's settings. The pages are plain Markdown, and `_site_links` adapts their links to the site."""

import re
from typing import Any

import tightgap

project, release = "tightgap", tightgap.__version__
extensions = [
    "myst_parser",
    "numpydoc",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx_gallery.gen_gallery",
]
html_theme, html_title = "furo", f"tightgap {release}"
html_show_copyright = html_show_sourcelink = False
templates_path, exclude_patterns = ["site/templates"], ["site/templates"]
html_static_path, html_css_files = ["site/static"], ["site.css"]

myst_heading_anchors = 3
default_role = "literal"  # docstrings mark code with single backticks, as Markdown does
numpydoc_show_class_members = False  # the class template lists the methods that users call
autodoc_typehints = "none"  # the docstrings give each type
autosummary_context = {
    "public_methods": [
        *("fit", "predict", "decision_function", "predict_proba", "predict_log_proba"),
        *("certify", "best_atom"),
        *("build", "iterate", "skip", "solve", "translate", "obstacle", "interpreter", "arguments"),
    ]
}
sphinx_gallery_conf = {
    "examples_dirs": "../examples",
    "gallery_dirs": "gallery",
    "filename_pattern": r"\.py",
    "download_all_examples": False,
    "show_signature": False,
    "write_computation_times": False,
}


def _site_links(app: Any, name: str, source: list[str]) -> None:
    """Lead a link to an example to its page in the gallery. The README is the front page."""
    if name == "index":
        readme = (app.srcdir.parent / "README.md").read_text(encoding="utf-8")
        source[0] = readme.replace("](docs/", "](").replace("](examples", "](../examples")
        source[0] += (app.srcdir / "site/contents.txt").read_text(encoding="utf-8")
    source[0] = re.sub(r"\]\(\.\./examples/(\w+)\.py\)", r"](gallery/\1.rst)", source[0])
    source[0] = source[0].replace("](../examples)", "](gallery/index.rst)")


def _escape_bars(app: Any, what: str, name: str, obj: Any, options: Any, lines: list[str]) -> None:
    """In a docstring, |w| is an absolute value. reStructuredText would take it for a substitution."""
    lines[:] = [
        line if ">>>" in line else re.sub(r"\|([^|`]+)\|", r"\\|\1\\|", line) for line in lines
    ]


def setup(app: Any) -> None:
    app.connect("autodoc-process-docstring", _escape_bars)
    app.connect("source-read", _site_links)
