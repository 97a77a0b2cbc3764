"""Limits on the size of a job. Each limit is well above real use, and is checked before any work."""

JOB_BYTES = 8_000_000
FILE_BYTES = 64_000_000
# All the files of a job together, since they are held in memory and kept in the result.
KEPT_BYTES = 512_000_000
# A workbook is a zip archive: these limit its unpacked size, and the part that is held in memory.
UNPACKED_BYTES = 300_000_000
SHARED_PART_BYTES = 20_000_000
PACKING_RATIO = 100
XML_ELEMENTS = 2_000_000

ROWS = 1_000_000
COLUMNS = 2_000
# Only the columns that are read count.
CELLS = 5_000_000
LINE_CHARACTERS = 1_000_000
NAME_CHARACTERS = 200
TITLE_CHARACTERS = 1_000

SITES = 1_000_000
SOURCES = 10_000
VERTICES = 100_000
ALL_VERTICES = 1_000_000
# The distinct combinations of depth, strike, dip and rake in a gridded source's rows. Each is sampled by itself.
GRIDDED_GROUPS = 200
# The rows of [points]; and how many stay separate sources, which are slower because each is sampled separately.
TABLE_POINTS = 100_000
SEPARATE_POINTS = 300
# Earthquakes per year.
RATE = 1e6
B_VALUES = (0.01, 3.0)
BANDS = 100
MAGNITUDES = 1_000
# The number of azimuths or depths of one source, or of values of one belt parameter.
ALTERNATIVES = 360
MODELS = 100
BRANCHES = 10_000
# Zones times the branches of their belts.
VARIANTS = 200_000
MEASURES = 200
TARGETS = 50
LEVELS = 1_000
FRACTILES = 20
BIN_EDGES = 500
STAGE_ENTRIES = 1_000
YEARS = 1e9
DISTANCE_KM = 2_000
# Well above any motion on record, and below the values that are usual in gal.
ACCELERATION_G = 20.0
TOLERANCE = 1e-4
SEED = 2**63 - 1

# Problems listed for one file; the rest are counted.
PROBLEMS_SHOWN = 20


def within(count: float, limit: float, what: str, remedy: str) -> None:
    """Raise ValueError if `count` exceeds `limit`."""
    if count > limit:
        raise ValueError(f"{count:,.0f} {what} are more than the limit of {limit:,.0f}: {remedy}")
