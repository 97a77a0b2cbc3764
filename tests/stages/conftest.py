import itertools

import numpy as np
import pytest
from scipy.stats import norm

import psha


@pytest.fixture
def run(tmp_path):
    """Runs a job from its text. Other keywords are CSV files, as text or as a header and rows."""
    numbers = itertools.count()

    def run(job, **files):
        for name, rows in files.items():
            text = rows if isinstance(rows, str) else "\n".join(",".join(map(str, row)) for row in rows)
            (tmp_path / f"{name}.csv").write_text(text, encoding="utf-8")
        (tmp_path / "site.toml").write_text(job, encoding="utf-8")
        return psha.simulate(tmp_path / "site.toml", tmp_path / f"run{next(numbers)}.h5", report=False)

    return run


@pytest.fixture
def curve_rows():
    """Rows of a curves file, in which a fifth of an earthquake a year gives lognormal motions."""

    def rows(medians, low=0.001, high=10, count=50):
        levels = np.geomspace(low, high, count)
        return [("site", "imt", "level", "annual_rate")] + [
            (site, imt, level, 0.2 * norm.sf(np.log(level / median) / 0.9))
            for (site, imt), median in medians.items()
            for level in levels
        ]

    return rows


@pytest.fixture(scope="session")
def computed(tmp_path_factory):
    """A hazard from sources, with a scheme of uniform risk and a structure at a period of its own."""
    job = {
        "site": [{"name": "plant", "lon": 105.0, "lat": 33.5}, {"name": "dam", "lon": 105.5, "lat": 33.9}],
        "hazard": {"imts": ["PGA", "SA(0.2)", "SA(1.0)", "SA(2.0)"]},
        "gmpe": [{"model": "cea2019-tibet"}],
        "belt": [{"name": "belt", "b": 0.73, "rate": 0.15, "m_min": 4.0, "m_max": 7.5}],
        "zone": [{"name": "zone", "belt": "belt", "polygon": [[104, 33], [106, 33], [106, 34], [104, 34]]}],
        "urs": [{"name": "single", "preset": "individual", "gb50011": {"design_pga": 0.2, "tg_s": 0.4}}],
        "structure": [
            {"name": "frame", "imt": "SA(0.9671)", "collapse": {"median": 0.5, "beta": 0.4}},
            {"name": "M15", "demand": {"a": -3.617, "b": 1.0318}, "yield_drift": "1/292", "building_class": "乙"},
        ],
    }
    return psha.simulate(job, tmp_path_factory.mktemp("risk") / "computed.h5", report=False)
