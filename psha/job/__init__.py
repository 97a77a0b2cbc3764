"""The job file, and the tables and GIS files that it names, turned into domain objects."""
