"""Sphinx's settings for the manual. Neither building it nor reading it needs a network."""

from docutils import nodes
from docutils.utils.math.latex2mathml import tex2mathml
from sphinx.application import Sphinx
from sphinx.writers.html5 import HTML5Translator

import noma_gym

project = "noma-gym"
release = noma_gym.__version__

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3

default_role = "code"  # docstrings put code in single backticks
autodoc_member_order = "bysource"
autodoc_typehints = "description"
autodoc_typehints_description_target = "documented"
autodoc_preserve_defaults = True
napoleon_use_ivar = True
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = project
html_show_copyright = False
html_static_path = ["style.css"]
html_css_files = ["style.css"]
html_math_renderer = "mathml"


def _write_mathml(html: HTML5Translator, node: nodes.Element) -> None:
    is_block = isinstance(node, nodes.math_block)
    markup = tex2mathml(node.astext(), as_block=is_block)
    html.body.append(f'<div class="equation">{markup}</div>' if is_block else markup)
    raise nodes.SkipNode


def _skip_field(
    app: Sphinx, kind: str, name: str, member: object, skip: bool, options: object
) -> bool:
    """A named tuple's docstring lists its fields, whose own text is only their position."""
    return skip or str(member.__doc__).startswith("Alias for field number")


def setup(app: Sphinx) -> None:
    app.connect("autodoc-skip-member", _skip_field)
    # Browsers draw MathML themselves, while MathJax would be fetched by each reader.
    app.add_html_math_renderer("mathml", (_write_mathml, None), (_write_mathml, None))
