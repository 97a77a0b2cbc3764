"""One figure as a file, in the format that the file's name gives."""

from pathlib import Path

from matplotlib.figure import Figure

from psha.core.errors import InputError
from psha.core.messages import LANGUAGES, Notice, current_language
from psha.document import pictures
from psha.io.replacing import replacing


def write_figure(figure: Figure, path: Path) -> list[Notice]:
    """Call it within `figure_style`. Returns any warnings."""
    kind = path.suffix.lower()[1:]
    if kind == "svg":
        data, is_whole = pictures.as_svg_file(pictures.as_svg(figure, "", LANGUAGES[current_language()])), True
    elif kind in ("png", "pdf"):
        data, is_whole = pictures.with_installed_fonts(figure, kind)
    else:
        raise InputError(f"{path} is not a valid name for a figure: give one that ends in .png, .svg or .pdf")
    with replacing(path) as draft:
        draft.write_bytes(data)
    if is_whole:
        return []
    return [
        Notice(
            "some characters in {path} are drawn as boxes, because no font for them was found. For Chinese, install a "
            "font such as Noto Sans CJK (fonts-noto-cjk on Debian). Or write an .svg file, and open it in a browser",
            path=path,
        )
    ]
