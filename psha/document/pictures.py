"""Figures as SVG, for the page and for export, and as PNG and PDF."""

import io
import re
import warnings
from xml.etree import ElementTree

from matplotlib.figure import Figure

from psha.document.style import CHINESE_FONTS

# Figures are laid out in DejaVu Sans. Verdana has much the same widths.
FONT_STACK = ", ".join(f"'{name}'" for name in ("DejaVu Sans", "Verdana", *CHINESE_FONTS)) + ", sans-serif"
# For the parts of an SVG figure that are drawn as an image.
_RASTER_DPI = 130
_PNG_DPI = 300
_MISSING_GLYPH = r"Glyph \d+|Matplotlib currently does not support"
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_FAMILY = re.compile(r"font-family:[^;]*;? ?")


def as_svg(figure: Figure, prefix: str, language: str) -> str:
    """An SVG element whose text the browser draws, so that matplotlib needs no font for it.

    Its identifiers start with `prefix`, to keep them apart from those of other figures on a page.
    """
    buffer = io.StringIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", _MISSING_GLYPH)
        # Left to `savefig`, the layout would cost one more drawing for each format.
        if engine := figure.get_layout_engine():
            engine.execute(figure)
            figure.set_layout_engine(None)
        figure.savefig(buffer, format="svg", dpi=_RASTER_DPI)
    root = ElementTree.fromstring(_NOT_IN_XML.sub("\ufffd", buffer.getvalue()))
    root[:] = [child for child in root if not child.tag.endswith("}metadata")]
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
        attributes = {key.rpartition("}")[2]: value for key, value in element.attrib.items()}
        element.attrib, element.tail = {}, None
        for key, value in attributes.items():
            if key == "href":
                element.set("xlink:href", f"#{prefix}{value[1:]}" if value.startswith("#") else value)
            elif key != "id":
                element.set(key, " ".join(_FAMILY.sub("", value).replace("url(#", f"url(#{prefix}").split()))
            elif element.tag != "g":
                element.set(key, prefix + value)
        if element.tag not in ("text", "tspan", "style"):
            element.text = None
    root.attrib |= {"font-family": FONT_STACK, "lang": language}
    return ElementTree.tostring(root, "unicode")


def as_svg_file(svg: str) -> bytes:
    """The element with the namespaces that it needs outside an HTML page."""
    namespaces = 'xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink"'
    return f'<?xml version="1.0" encoding="utf-8"?>\n<svg {namespaces}{svg.removeprefix("<svg")}\n'.encode()


def with_installed_fonts(figure: Figure, kind: str) -> tuple[bytes, bool]:
    """The figure as "png" or "pdf", and whether matplotlib had a font for every character."""
    buffer = io.BytesIO()
    with warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", _MISSING_GLYPH)
        figure.savefig(buffer, format=kind, dpi=_PNG_DPI)
    others = [each for each in caught if not re.match(_MISSING_GLYPH, str(each.message))]
    for each in others:
        warnings.warn(each.message, stacklevel=2)
    return buffer.getvalue(), len(others) == len(caught)


def as_png(figure: Figure) -> bytes | None:
    """The figure for print, or None if it has a character that no font known to matplotlib can draw."""
    data, is_whole = with_installed_fonts(figure, "png")
    return data if is_whole else None
