"""The sections of the report. Each has `build(result, say) -> Section | None`."""
