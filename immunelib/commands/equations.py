"""TeX as inline SVG outlines, which need no script, font or network."""

import re
from functools import cache
from xml.etree import ElementTree

import ziamath

EM = 100  # SVG units; whole ones are then precise enough
ENVIRONMENTS = r"aligned|align\*?|array|cases|[bpv]?matrix|split"
BAR = r"(?:\\?\||\\[lr]?[vV]ert|\\[lr](?:floor|ceil))"
LEFT_ALONE = rf"\\(?:left|right|middle|[bB]igg?[lr]?) ?{BAR}|\\(?:text|begin\{{array\}})\{{.*?\}}"


def _typeset(tex: str, inline: bool) -> ElementTree.Element:
    """ziamath draws what it does not know as it stands, so look for that first."""
    if unknown := re.search(rf"\\begin\{{(?!(?:{ENVIRONMENTS})\}}).*?\}}", tex):
        raise ValueError(f"{unknown[0]} is not supported")
    tex = re.sub(r"\\tag\{(.*?)\}", r"\\qquad \\text{(\1)}", tex)  # or it would be set on a 6.5 inch line
    tex = re.sub(r"(?<=[\[(,=])\s*-", "{-}", tex)  # a sign, without a subtraction's spaces
    # As in TeX, a bar keeps its size unless it is told to grow; braces stop ziamath from stretching it.
    tex = re.sub(f"({LEFT_ALONE})|{BAR}", lambda found: found[1] or f"{{{found[0]}}}", tex)
    tex = tex.replace(r"\bmod", r"\;\mathrm{mod}\;")
    ziamath.config.svg2, ziamath.config.precision = False, 1  # SVG 2 symbols would repeat ids in a page
    math = ziamath.Latex(tex, size=EM, inline=inline, margin=EM / 20)
    for text in math.mathml.itertext():
        if re.match(r"\\[A-Za-z]", text) or not all(c.isspace() or math.font.glyphindex(c) for c in text):
            raise ValueError(f"{text} is not supported")
    if math.getsize()[1] > 10 * EM * (1 + tex.count(r"\\")):
        raise ValueError("a delimiter grew out of bounds")
    return math.svgxml()


@cache
def equation_svg(tex: str, inline: bool) -> str:
    """An equation that scales with the text and sits on its baseline. Its TeX is its alt text."""
    tex = " ".join(tex.split())
    try:
        svg = _typeset(tex, inline)
    except Exception as error:  # the TeX parser's errors have no common base
        reason = str(error) or type(error).__name__
        raise ValueError(f"the equation ${tex}$ cannot be rendered ({reason}). Correct its TeX.") from error
    _, top, width, height = (float(number) / EM for number in svg.attrib["viewBox"].split())
    style = f"width:{width:.3f}em;vertical-align:{-top - height:.3f}em"
    svg.attrib = {"viewBox": svg.attrib["viewBox"], "style": style, "role": "img", "aria-label": tex}
    return ElementTree.tostring(svg, encoding="unicode")
