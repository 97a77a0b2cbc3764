import numpy as np
import pytest

import psha


@pytest.fixture
def run(tmp_path):
    """Runs a job from its text, in a folder that holds a design spectrum as spectrum.csv."""
    (tmp_path / "spectrum.csv").write_text("period_s,value\n0,0.2\n0.1,0.45\n0.4,0.45\n2,0.1\n4,0.04\n")

    def simulate(text, **options):
        (tmp_path / "site.toml").write_text(text, encoding="utf-8")
        return psha.simulate(tmp_path / "site.toml", **{"report": False} | options)

    return simulate


@pytest.fixture
def library(tmp_path):
    """A folder of 24 made-up records from 6 earthquakes. Record n has magnitude 6 + n // 4 / 4 and lies 5n km away."""
    folder, random = tmp_path / "library", np.random.default_rng(3)
    folder.mkdir()
    rows = ["file,event,magnitude,distance_km,vs30,lowest_frequency_hz"]
    frequency = np.fft.rfftfreq(1000, 0.02)
    for number in range(24):
        corner = random.uniform(2, 5)
        noise = np.fft.rfft(random.normal(size=1000) * np.hanning(1000) ** 2)
        values = np.fft.irfft(noise * frequency / np.hypot(frequency, 0.5) / (1 + (frequency / corner) ** 2))
        values *= random.uniform(0.1, 0.4) / np.abs(values).max()
        np.savetxt(folder / f"r{number}.txt", values, header="dt = 0.02\nunit = g")
        vs30, lowest = 300 if number % 3 == 0 else 700, 1 if number == 23 else 0.1
        rows.append(f"r{number}.txt,quake {number // 4},{6 + number // 4 / 4},{5 * number},{vs30},{lowest}")
    (folder / "metadata.csv").write_text("\n".join(rows))
    return folder


@pytest.fixture
def hazard():
    """The text of a small job with one zone. More [hazard] keys may be added at its end."""
    return """
[[site]]
name = "plant"
lon = 105.0
lat = 33.5
[[gmpe]]
model = "cea2019-tibet"
[[belt]]
name = "belt"
b = 0.73
rate = 0.3
m_min = 4.0
m_max = 7.5
[[zone]]
name = "zone"
belt = "belt"
polygon = [[104, 33], [106, 33], [106, 34], [104, 34]]
[hazard]
imts = ["PGA", "SA(0.1)", "SA(0.2)", "SA(0.5)", "SA(1.0)", "SA(2.0)"]
targets = ["10% in 50 years", "2% in 50 years"]
tolerance = 0.05
"""
