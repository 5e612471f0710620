"""A table of text as LaTeX, which needs only booktabs and fits a page."""

import unicodedata
from collections.abc import Sequence
from itertools import groupby

LINE = 100  # characters of small type across an A4 page with margins of 2 cm
GAP = 2  # and between two columns
_SYMBOLS = {
    **{character: "\\" + character for character in "&%$#_{}"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
    **{"[": "{[}", "*": "{*}"},  # at the start of a row, these would be arguments of \\
    **{"<": "$<$", ">": "$>$", "|": "$|$", "×": r"$\times$", "±": r"$\pm$", "≤": r"$\le$", "≥": r"$\ge$"},
    **{"−": "$-$", "→": r"$\to$", "∞": r"$\infty$", "√": r"$\surd$", "≈": r"$\approx$", "≠": r"$\ne$"},
    **{"–": "--", "“": "``", "”": "''", "’": "'", "·": r"$\cdot$", "∈": r"$\in$", "∑": r"$\sum$"},
    **{known: known for known in "¡¢£¤¥¦§©¬®°¶¼½¾¿ÆØßæø÷ıŁłŒœƒȘșȚț฿ẞ‐‒—―‖‘†‡•‰‱※⁄₡₤₦₩₫€₱℗℧℮←↑↓␣◦◯♪⟨⟩"},
    **{rare: rf"{{\fontencoding{{T1}}\selectfont {rare}}}" for rare in "«»ÐÞðþĄąĐđĘęĮįŊŋŲųǪǫ‚„‹›"},
    **dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo")),  # Greek letters for which TeX has no name
}
_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0327", "`'^~=u.\"rHvdc")
)
_SHRINK_TO_FIT = r"""% Shrink a table that is too large: with graphicx if it is loaded, or else with pdfTeX.
\dimen0=\dimexpr 1pt*\linewidth/\wd0\relax \dimen2=\dimexpr .9pt*\textheight/(\ht0+\dp0)\relax
\edef\fit{\csname strip@pt\endcsname\dimen\ifdim\dimen0<\dimen2 0\else 2\fi\space}%
\ifdim\fit pt>1pt \box0 \else\ifdefined\scalebox \scalebox{\fit}{\box0}%
\else\ifnum0\ifdefined\pdfsave\the\pdfoutput\fi>0 \hbox to\fit\wd0{%
\vrule width0pt height\fit\ht0 depth\fit\dp0
\pdfsave\pdfsetmatrix{\fit\space 0 0 \fit}\smash{\rlap{\box0}}\pdfrestore\hss}\else\box0 \fi\fi\fi}%"""

Row = Sequence[str]


def _character(character: str) -> str:
    if character in _SYMBOLS:
        return _SYMBOLS[character]
    if character.isspace() or (character.isascii() and character.isprintable()):
        return " " if character.isspace() else character
    if "α" <= character <= "ω" or "Α" <= character <= "Ω":
        name = unicodedata.name(character, "Sigma").split()[-1].lower().replace("lamda", "lambda")
        return f"$\\{name.capitalize() if character.isupper() else name}$"
    parts, kind = unicodedata.normalize("NFKD", character), unicodedata.decomposition(character)
    if kind.startswith(("<sub>", "<super>")):
        return f"\\text{'sub' if 'sub' in kind else 'super'}script{{{escaped(parts)}}}"
    if len(parts) == 2 and parts[0].isascii() and parts[1] in _ACCENTS:
        return f"\\{_ACCENTS[parts[1]]}{{{parts[0]}}}"
    return escaped(parts) if parts != character else f"{{[}}U+{ord(character):04X}]"


def escaped(text: str) -> str:
    """A character that pdflatex cannot set, such as a Chinese one, is given by its Unicode number."""
    return "".join(map(_character, text))


def _wrapped(rows: Sequence[Row]) -> list[Row]:
    """Escaped, and wrapped until the table fits a line. Columns with more text keep more room."""
    whole = [max(map(len, column)) for column in zip(*rows)]
    words = [max(map(len, " ".join(column).split()), default=0) for column in zip(*rows)]
    shares = [(sum(map(len, column)) / len(rows)) ** 0.7 for column in zip(*rows)]
    for tenths in range(LINE, 0, -1):
        widths = [
            max(word, min(full, tenths / 10 * share)) for word, full, share in zip(words, whole, shares)
        ]
        if sum(widths) + GAP * len(widths) <= LINE:
            break

    def entry(text: str, width: float) -> str:
        box = rf"\parbox[t]{{{width / 2 + 1:.1f}em}}{{\raggedright\strut {escaped(text)}\strut}}"
        return box if len(text) > width else escaped(text)

    return [list(map(entry, row, widths)) for row in rows]


def _spanning(headings: Row) -> list[str]:
    spans = [(escaped(text), len(list(equal))) for text, equal in groupby(headings)]
    return [rf"\multicolumn{{{count}}}{{l}}{{{text}}}" if count > 1 else text for text, count in spans]


def tabular(head: Sequence[Row], body: Sequence[Row], comments: Sequence[str], foot: str = "") -> str:
    """Equal neighbours in all but the last row of `head` share one heading."""
    headings, *rows = _wrapped([head[-1], *body])
    lines = [
        r"% \usepackage{booktabs}",
        *(f"% {comment}" for comment in comments),
        r"\noindent{\small\setlength{\tabcolsep}{4pt}\sbox0{%",
        rf"\begin{{tabular}}{{{'l' * len(headings)}}}",
        r"\toprule",
        *(" & ".join(row) + r" \\" for row in (*map(_spanning, head[:-1]), headings)),
        r"\midrule",
        *(" & ".join(row) + r" \\" for row in rows),
        r"\bottomrule",
    ]
    if foot:
        lines.append(rf"\multicolumn{{{len(headings)}}}{{p{{.7\linewidth}}}}{{\textbf{{{escaped(foot)}}}}}")
    return "\n".join([*lines, r"\end{tabular}}%", _SHRINK_TO_FIT, ""])
