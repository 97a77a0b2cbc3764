"""The HTML report: one file that works offline and prints well, in English or Chinese."""

from psha.report.page import write_report

__all__ = ["write_report"]
