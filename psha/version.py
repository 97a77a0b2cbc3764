__version__ = "0.1.0"

# Of the result file. A job that is read back from a result keeps the meaning that it had in that file's version.
FORMAT_VERSION = 2
