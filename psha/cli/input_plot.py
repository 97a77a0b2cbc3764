"""The figure of `psha check --plot`, which comes from the stages of the job."""

from pathlib import Path

from psha.core.errors import InputError
from psha.core.messages import Notice, using_language
from psha.document import style
from psha.document.figure_file import write_figure
from psha.pipeline import PreparedJob, stages_of


def write_input_plot(prepared: PreparedJob, path: Path) -> list[Notice]:
    """Returns any warnings."""
    study = prepared.study
    # With no Chinese font, an English legend can still be read. An SVG file uses the fonts of its viewer.
    language = study.job.report.language if style.chinese_font() or path.suffix.lower() == ".svg" else "en"
    with style.figure_style(), using_language(language):
        for stage in stages_of(study.job):
            if (draw := stage.member("check", "draw_plan")) and (figure := draw(prepared.plans[stage.name])):
                notices = write_figure(figure, path)
                if language != study.job.report.language and not notices:
                    notices.append(Notice("{path} is in English, because no Chinese font was found", path=path))
                return notices
    missing = "sources" if len(study.sites) else "sources and no sites"
    raise InputError(
        f"{study.label} has no {missing}, so --plot cannot draw a map. A map needs a source, such as a [[zone]], and "
        "a [[site]] or [grid]: add them, or run the check without --plot"
    )
