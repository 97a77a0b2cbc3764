import contextlib
import io
import re
from types import SimpleNamespace

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from psha.core.errors import InputError
from psha.motions.readers import read_records, unit_in_g

STEP = 0.01
GAL = (300 * np.sin(np.arange(200) * 0.7) * np.hanning(202)[1:-1]).round(3)
GAL[100] -= GAL.sum()  # K-NET records are read without their mean
GAL = GAL.round(3)
G = GAL / 980.665


def wrapped(values, layout, across):
    cells = [format(value, layout) for value in values]
    return "\n".join("".join(cells[at : at + across]) for at in range(0, len(cells), across)) + "\n"


def at2(size="NPTS=   200, DT=   .0100 SEC,", quantity="ACCELERATION TIME SERIES IN UNITS OF G"):
    return f"PEER NGA STRONG MOTION DATABASE RECORD\nQuake, Station, 090\n{quantity}\n{size}\n" + wrapped(G, "15.7E", 5)


def smc(kind="2 CORRECTED ACCELEROGRAM", rate=100.0):
    integers, reals = [-32768] * 48, [1.7e38] * 50
    integers[12:17], reals[1] = [90, 360, 0, 2, 200], rate
    numbers = wrapped(integers, "10d", 8) + wrapped(reals, "15.7E", 5)
    return kind + "\n*" * 10 + "\n" + numbers + "|one 1\n|two 2\n" + wrapped(GAL, "+10.5f", 8).replace("+", "0")


def v2_channel(name, size="EQUALLY SPACED AT  .010 SEC.  (UNITS: CM/SEC/SEC)"):
    return (
        f"CORRECTED ACCELEROGRAM   CHAN  1:  {name}\n 200 POINTS OF ACCEL DATA {size}\n{wrapped(GAL, '10.5f', 8)}"
        f" 200 POINTS OF VELOC DATA EQUALLY SPACED AT  .010 SEC.\n{wrapped(GAL / 9, '10.3f', 8)}/&  END\n"
    )


def china(quantity="CORRECTED ACCELERATION  UNIT: CM/SEC/SEC", peak=None):
    size = "NO. OF POINTS:  200  EQUALLY SPACED INTERVALS OF:  0.010  SEC"
    return (
        f"51X\n080512 2008-05-12\nCOMP. NS\n{quantity}\n{size}\nPEAK VALUE: {peak or abs(GAL).max()}\nCSMNC\n\n"
        + wrapped(GAL, "15.6E", 8)
    )


def knet():
    header = "Origin Time  2020/01/01\nSampling Freq(Hz) 100Hz\nDuration Time(s)  2\nDir.  N-S\n"
    return header + "Scale Factor  2(gal)/2000\nMemo.\n" + wrapped(np.rint(GAL * 1000).astype(int) + 7000, "9d", 8)


def esm(kind="ACCELERATION"):
    header = f"EVENT_NAME: Città\nSAMPLING_INTERVAL_S: 0.01\nNDATA: 200\nUNITS: cm/s^2\nDATA_TYPE: {kind}\nUSER5:\n"
    return header + wrapped(GAL, ".3f", 1)


def two(header="time_s,accel_g\n", row="{t:.2f},{g:.8f}"):
    return header + "".join(row.format(t=at * STEP, g=G[at], gal=GAL[at], n=at) + "\n" for at in range(200))


SAMPLES = {
    "AT2": at2(),
    "older AT2": at2("200    0.0100    NPTS, DT"),
    "AT2 that touches": at2().replace(" -", "-"),
    "SMC": smc(),
    "V2": v2_channel("90 DEG"),
    "newer V2": v2_channel("360 Deg", "equally spaced at  .010 sec, in cm/sec2. (8f10.5)"),
    "China": china(),
    "K-NET": knet(),
    "ESM": esm(),
    "CSV": two(),
    "columns the other way": two("accel_g,time_s\n", "{g:.8f},{t:.2f}"),
    "more columns": two("no,time (s),acc (gal),vel (cm/s),note\n", "{n},{t:.2f},{gal},{g},fine"),
    "decimal commas": two("t;a [cm/s²]\n", "{t:.2f};{gal}").replace(".", ","),
    "Chinese": two("1940 年记录\n时间(s)\t加速度(gal)\n", "{t:.2f}\t{gal}"),
    "row of units": two("time acc\ns gal\n", "{t:.2f} {gal}"),
    "milliseconds": two("time (ms),acc (g)\n", "{n}0,{g:.8f}"),
    "one column": two("# dt = 0.01\n# unit: gal\n", "{gal}"),
}


def read(text, **options):
    return read_records(text.encode(), "some.file", **options)


@pytest.mark.parametrize("name", SAMPLES)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "gb18030"])
def test_every_layout_gives_the_same_motion(name, encoding):
    (record,) = read_records(SAMPLES[name].replace("\n", "\r\n").encode(encoding), "some.file")
    assert record.dt_s == pytest.approx(STEP)
    assert record.acceleration_g == pytest.approx(G, abs=2e-6)
    assert not record.caution


def test_a_header_in_a_western_code_page_or_with_hard_spaces_is_read():
    assert read_records(esm().encode("latin-1"), "x")[0].npts == 200
    assert read(china().replace(" ", "\xa0"))[0].npts == 200


def test_a_workbook_is_read():
    book, data = openpyxl.Workbook(), io.BytesIO()
    for row in [("time (s)", "acc (gal)"), *zip(np.arange(200) * STEP, GAL, strict=True)]:
        book.active.append(row)
    book.save(data)
    assert read_records(data.getvalue(), "x.xlsx")[0].acceleration_g == pytest.approx(G)


def test_channels_are_named_and_the_vertical_is_known():
    records = read(v2_channel("90 DEG") + v2_channel("UP")) + read(two("t,ew_g,ud_g\n", "{t:.2f},{g:.8f},{g:.8f}"))
    assert [each.name.partition("#")[2] for each in records] == ["90", "UP", "EW", "UD"]
    assert [each.is_vertical for each in records] == [False, True, False, True]


def cut(text):
    return "\n".join(text.splitlines()[:-3])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        *((cut(SAMPLES[name]), "incomplete") for name in ("AT2", "SMC", "V2", "China", "K-NET", "ESM")),
        (at2("NPTS= 150, DT= .01 SEC"), "gives 150 points"),
        (at2("NPTS= 200, DT= 0 SEC"), "time step is 0"),
        (at2(quantity="VELOCITY TIME SERIES IN UNITS OF CM/S"), "velocity"),
        (at2(quantity="ACCELERATION"), "the unit"),
        (smc("3 VELOCITY"), "velocity"),
        (smc(rate=1.7e38), "uneven"),
        (china("CORRECTED VELOCITY  UNIT: CM/SEC"), "velocity"),
        (esm("DISPLACEMENT"), "displacement"),
        (two("time_s,vel_cm_s\n"), "velocity"),
        (two("# Velocity\n"), "velocity"),
        (two("period_s,value\n"), "spectrum"),
        (two().replace("\n1.00,", "\n#1.00,"), "line 103: the time step is uneven"),
        (two(""), "does not state its unit"),
        (two("", "{g}"), "its time step or its unit"),
        (two(row="{t:.2f},{gal}"), "too large for an earthquake"),
        (two("t,acc (0.001 g)\n"), "scale factor in its unit"),
        (two("# dt = 0.02\nt,acc_g\n"), "step of 0.02 s, but the times"),
        (two("# dt = 0.01\n# unit = gal\n200\n", "{g}"), "number of points"),
        (two("# dt = 0.01\n# unit = g\n", "{t:.2f},"), "seems to be time"),
        *((two().replace("\n0.00,", f"\n{cell},"), "line 2") for cell in ("n/a", "", "#REF!", "about 0", "NaN")),
        (two("# dt = 0.01\n# unit = g\n0.1\n#N/A\n", "{g}"), "line 4"),
        ("", "no accelerogram"),
        (v2_channel("UP", "1" * 50_000), "line 2 exceeds the limit"),
    ],
    ids=lambda value: value if len(value) < 40 else "",
)
def test_a_bad_file_is_refused_with_its_cause(text, words):
    with pytest.raises(InputError, match=f"some.file: .*{words}"):
        read(text)


def test_a_given_step_and_unit_serve_only_a_file_that_states_none():
    assert read(two("", "{gal}"), dt_s=STEP, unit="gal")[0].acceleration_g == pytest.approx(G)
    (record,) = read(two(), dt_s=0.02, unit="gal")
    assert (record.dt_s, record.pga_g) == pytest.approx((STEP, abs(G).max()))
    assert "own step" in record.caution
    assert "own unit" in record.caution


def test_doubtful_files_carry_a_caution():
    assert "header says 150" in read(china(peak=150))[0].caution
    assert "uncorrected" in read(china("UNCORRECTED ACCELERATION  UNIT: CM/SEC/SEC"))[0].caution
    assert "line 5" in read(two("# dt = 0.01\n# unit = g\n0.1\n0.2\n\n", "{g}"))[0].caution


def test_joined_cautions_can_be_translated(monkeypatch):
    (record,) = read(china("UNCORRECTED ACCELERATION  UNIT: CM/SEC/SEC", peak=150))
    marking = SimpleNamespace(gettext=lambda template: f"<{template}>")
    monkeypatch.setattr("psha.core.messages._catalogue", lambda language: marking)
    assert re.fullmatch("<it is uncorrected.*><; ><its peak value.*>", record.caution.in_language("zh"))


def test_times_that_are_rounded_in_print_are_even():
    text = "t,a_g\n" + "".join(f"{at / 256:.3f},{G[at]}\n" for at in range(200))
    assert read(text)[0].dt_s == pytest.approx(1 / 256, rel=1e-3)


def test_units():
    assert [unit_in_g(unit) * 980.665 for unit in ("g", "Gal", "m/s^2", "mm/s/s")] == pytest.approx(
        [980.665, 1, 100, 0.1]
    )


@given(st.sampled_from(list(SAMPLES.values())), st.integers(0, 900), st.integers(0, 40), st.text(max_size=8))
def test_a_damaged_file_is_read_or_refused_but_never_crashes(text, start, length, patch):
    with contextlib.suppress(InputError):
        assert all(each.pga_g <= 20 for each in read(text[:start] + patch + text[start + length :]))
