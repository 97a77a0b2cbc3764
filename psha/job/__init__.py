"""The job file, and the tables and GIS files that it names, read into a `Study`."""
