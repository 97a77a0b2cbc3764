"""The job file's sections for the stages after the hazard."""
