"""Sphinx's settings. `make docs` runs it on the copy of the pages that gather.py makes."""

from docutils import nodes
from latex2mathml.converter import convert

import rtbcm

project = "rtbcm"
release = rtbcm.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "sphinx.ext.napoleon"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
default_role = "code"
autosummary_generate = False
autodoc_typehints = "none"
autodoc_member_order = "bysource"
napoleon_use_ivar = True
smartquotes_action = "D"  # Quotes stay straight, since readers copy values such as "stationary".

html_theme = "furo"
html_title = f"rtbcm {release}"
html_show_copyright = html_copy_source = False
html_static_path = ["static"]
html_css_files = ["site.css"]
html_math_renderer = "mathml"


def _write_math(translator, node):
    """As MathML, which browsers draw with no script, so the site works with no network."""
    is_block = isinstance(node, nodes.math_block)
    for formula in node.astext().split("\n\n"):
        markup = convert(formula, display="block" if is_block else "inline")
        if "\\" in markup:
            raise ValueError(f"There is an unknown command in the formula {formula!r}.")
        translator.body.append(f'<div class="formula">{markup}</div>' if is_block else markup)
    raise nodes.SkipNode


def setup(app):
    app.add_html_math_renderer("mathml", (_write_math, None), (_write_math, None))
