"""The job file's sections for sites, sources, models and hazard settings."""
