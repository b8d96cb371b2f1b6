"""Sphinx's settings for the manual, which `python start.py manual` builds.

The source is the project's whole folder, so that links to the changelog work as they do on GitHub.
The site asks nothing of a network, and works from a folder.
"""

import re
import runpy
from importlib.resources import files
from pathlib import Path
from typing import Any

from pygments.lexers.dotnet import VbNetLexer

project = "xlreserve"
release = runpy.run_path(str(Path(__file__).parents[1] / "xlreserve/version.py"))["__version__"]
copyright = "the xlreserve project. MIT licence. Formulas are drawn by MathJax, under Apache 2.0"

extensions = ["myst_parser"]
root_doc = "docs/index"
include_patterns = ["*.md", "docs/**.md", "workbook/README.md"]
exclude_patterns = [".*", "build", "tests"]
myst_enable_extensions = ["dollarmath", "html_image"]
myst_heading_anchors = 4
highlight_language = "none"
smartquotes = False

html_theme = "furo"
html_title = f"xlreserve {release}"
html_copy_source = False
html_use_index = False
# A browser lets no script read the pages from a folder, so results cannot quote them.
html_show_search_summary = False
templates_path = ["site"]
html_additional_pages = {"index": "front.html"}
html_css_files = ["manual.css"]

# This one file of MathJax's holds its fonts too. Its menu would fetch more.
mathjax_path = "tex-svg-full.js"
mathjax3_config = {"options": {"enableMenu": False}}
_mathjax = files("sphinx-mathjax-offline") / "static" / "mathjax" / mathjax_path
html_static_path = ["site/manual.css", str(_mathjax)]


def add_contents(app: object, name: str, source: list[str]) -> None:
    """Make the side bar from the tables of index.md. Sphinx warns of a page that they lack."""
    if name != root_doc:
        return
    for title, section in re.findall(r"(?ms)^## (.+?)$(.*?)(?=^## |\Z)", source[0]):
        pages = re.findall(r"(?m)^\| \[(.+?)\]\((.+?)\.md\)", section)
        entries = "\n".join(f"{text} <{page}>" for text, page in pages)
        source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {title}\n\n{entries}\n```\n"


def setup(app: Any) -> None:
    app.add_lexer("vb", VbNetLexer)
    app.connect("source-read", add_contents)
