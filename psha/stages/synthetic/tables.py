"""The tables of artificial histories and the calibrated design spectrum."""

from psha.core.tables import Column, TableSchema
from psha.motions.histories import history_schemas
from psha.stages.columns import PERIOD, SITE, TARGET

_HISTORY = Column("history", "", "The history's name")
_GROUND = Column("ground", "", "rock or surface")
_SET = (SITE, TARGET, _GROUND, Column("spectrum", "", "The spectrum that is followed"))
_VALUE = Column("value", "g", "The spectral acceleration")

SYNTHETIC = TableSchema(
    "synthetic",
    "Artificial histories, each checked against its limits",
    [
        SITE,
        TARGET,
        _HISTORY,
        _GROUND,
        Column("passed", "", "Whether it meets every limit"),
        Column("miss", "", "The largest error at a control period, as a share of the target"),
        Column("miss_between", "", "The same halfway between control periods"),
        Column("correlation", "", "The largest correlation with another history of its set"),
        Column("end_velocity", "", "The last velocity, as a share of the peak"),
        Column("end_displacement", "", "The same for displacement"),
        Column("pga_g", "g", "The peak acceleration"),
        Column("pgv_cm_s", "cm/s", "The peak velocity"),
        Column("pgd_cm", "cm", "The peak displacement"),
        Column("arias_m_s", "m/s", "The Arias intensity"),
        Column("cav_m_s", "m/s", "The cumulative absolute velocity"),
        Column("d5_75_s", "s", "The time from 5% to 75% of the Arias intensity"),
        Column("d5_95_s", "s", "The time from 5% to 95%"),
        Column("bracketed_s", "s", "The time from the first to the last acceleration of at least a tenth of the peak"),
    ],
)
CONTROL_POINTS = TableSchema("synthetic-target", "The control points that were matched", [SITE, TARGET, PERIOD, _VALUE])
HISTORY_SPECTRA = TableSchema(
    "synthetic-spectra", "The artificial histories' spectra", [SITE, TARGET, _HISTORY, PERIOD, _VALUE]
)
HISTORY_SETS = TableSchema(
    "synthetic-sets",
    "Each set's spectrum, step and envelope, and the earthquake that set the envelope",
    [
        *_SET,
        Column("calibrated", "", "Whether the calibrated design spectrum was matched"),
        Column("damping", "", "The damping ratio"),
        Column("tolerance", "", "The limit on `miss`"),
        Column("dt_s", "s", "The time step"),
        Column("npts", "", "The number of samples"),
        Column("magnitude", "", "The earthquake's moment magnitude"),
        Column("distance_km", "km", "Its distance"),
        Column("duration_s", "s", "The 5% to 95% duration of the envelope"),
        Column("t1_s", "s", "The end of the rise"),
        Column("t2_s", "s", "The end of the strong phase"),
        Column("decay", "1/s", "The rate of decay after it"),
    ],
)
DESIGN_PARAMETERS = TableSchema(
    "design-parameters",
    "The calibrated design spectrum: Amax, βmax, Tg and γ",
    [
        *_SET,
        Column("amax_g", "g", "The peak acceleration"),
        Column("beta_max", "", "The plateau divided by `amax_g`"),
        Column("alpha_max", "g", "The plateau"),
        Column("t0_s", "s", "The period at which the spectrum starts to rise"),
        Column("t1_s", "s", "The start of the plateau"),
        Column("tg_s", "s", "Its end, the characteristic period"),
        Column("gamma", "", "The exponent of the falling branch"),
        Column("misfit", "", "The root mean square of ln(design spectrum / site spectrum)"),
        Column("lowest_ratio", "", "The lowest ratio of the two"),
        Column("lowest_at_s", "s", "The period of that ratio"),
    ],
)
DESIGN_SPECTRUM = TableSchema(
    "design-spectrum",
    "The calibrated design spectrum, beside the spectrum that it was fitted to",
    [SITE, TARGET, PERIOD, _VALUE, Column("site_spectrum", "g", "The spectrum that it was fitted to")],
)

TABLES = (
    SYNTHETIC,
    CONTROL_POINTS,
    HISTORY_SPECTRA,
    HISTORY_SETS,
    DESIGN_PARAMETERS,
    DESIGN_SPECTRUM,
    *history_schemas("synthetic"),
)
