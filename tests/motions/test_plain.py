import numpy as np
import pytest

from fe_pipeline.errors import InputError
from fe_pipeline.motions import read
from tests.motions.writers import burst

X, Y = [0.05, -0.125, 0.25, -0.175], [-0.5, 0.75, -0.5, 0.25]
GIVEN = {"unit": "m/s2", "dt_s": 0.02}


def rows(form):
    values = ({"t": i / 50, "i": i + 1, "ms": 20 * i, "x": X[i], "y": Y[i]} for i in range(4))
    return "".join(form.format(**each, gal=100 * each["x"]) + "\n" for each in values)


@pytest.fixture
def parse(tmp_path):
    def parse(text, encoding="utf-8", **given):
        (tmp_path / "a.txt").write_text(text, encoding=encoding)
        return read(tmp_path / "a.txt", **given)

    return parse


@pytest.mark.parametrize(
    ("text", "given", "expected"),
    [
        (rows("{x}"), GIVEN, [X]),
        (rows("{x}").replace(".", ","), GIVEN, [X]),
        (rows("{x} {y}"), GIVEN, [X, Y]),
        (rows("{i}\t{x}"), GIVEN, [X]),
        (rows("{t} {x}"), {"unit": "m/s²"}, [X]),
        (rows("{t};{x};").replace(".", ","), {"unit": "m/s/s"}, [X]),
        (rows('"{t}"|"{x}"').replace(".", ",").replace("|", ","), {"unit": "m/s2"}, [X]),
        ("4 0.02\n" + rows("{t} {x}"), {"unit": "m/s2"}, [X]),
        ("4 0.02\n0.05 -0.125 0.25\n-0.175\n", {"unit": "m/s2"}, [X]),
        ("# dt = 0.02 s\n# units: gal\n" + rows("{gal}"), {}, [X]),
        ("Sampling rate: 50 Hz\nAcceleration (cm/s^2)\n" + rows("{gal}"), {}, [X]),
        ("1940 test\n\nTime (ms),Acc (cm/s2)\n" + rows("{ms},{gal}"), {}, [X]),
        ("time,acc\ns,gal\n" + rows("{t},{gal}"), {}, [X]),
        ("Time (s)  Acc (gal)\n" + rows("{t}  {gal}"), {}, [X]),
        ("time_s,acc_x_m_s2,acc_y_m_s2\n" + rows("{t},{x},{y}"), {}, [X, Y]),
        ("t,vel [m/s],acc [m/s2]\n" + rows("{t},{y},{x}"), {}, [X]),
        ("acc（gal）,time\n" + rows("{gal},{t}"), {"unit": "g"}, [X]),
        ("L,T\n" + rows("{x},{y}"), GIVEN, [X, Y]),
        ("t,NS,EW\n" + rows("{t},{x},{y}"), {"unit": "m/s2"}, [X, Y]),
        ("t,acc (gal)\n" + rows("{t},{gal}"), {"unit": "g", "dt_s": 0.01}, [X]),
    ],
)
def test_layouts(parse, text, given, expected):
    records = parse(text, **given)
    np.testing.assert_allclose([record.acceleration for record in records], expected, rtol=1e-12)
    assert {record.dt for record in records} == {0.02}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_encodings(parse, encoding):
    (record,) = parse("Zeit;Beschleunigung [m/s²]\n" + rows("{t};{x}"), encoding)
    assert list(record.acceleration) == X


@pytest.mark.parametrize(
    ("text", "given", "cause"),
    [
        (rows("{x}"), {}, "(?s)does not state its unit.*does not state its time step"),
        (rows("{x} {y}"), {"unit": "g"}, "does not state its time step"),
        (rows("{t} {x}").replace("0.04", "0.05"), GIVEN, "uneven time steps"),
        ("0 .1\n0.02 .2\n0.04 .1\n0.08 .3\n0.1 .1\n", GIVEN, "line 4: uneven time steps"),
        ("0.04 .1\n0 .2\n0.06 .1\n0.02 .3\n", GIVEN, "uneven time steps"),
        ("t,a\nn/a,0.5\n" + rows("{t},{x}"), GIVEN, "line 2: 'n/a'"),
        ("t,a\n,0.5\n" + rows("{t},{x}"), GIVEN, "line 2: a value is missing"),
        ("time,acc\n", GIVEN, "truncated"),
        ("0\n.01\n.02\n.03\n.04\n", GIVEN, "only a column of times"),
        ("NaN\n" + rows("{x}"), GIVEN, "line 1: a value is NaN"),
        (rows("{x}") + "#N/A\n" + rows("{x}"), GIVEN, "line 5: '#N/A'"),
        (rows("{t},{x}").replace(",0.25", ","), GIVEN, "line 3: 1 values"),
        ("500 0.02\n" + rows("{t} {x}"), GIVEN, "truncated: 4 rows"),
        (rows("{t} {x} {y}"), GIVEN, "does not say which are acceleration"),
        ("time,velocity\n" + rows("{t},{x}"), GIVEN, "holds velocity"),
        ("time,x (cm)\n" + rows("{t},{x}"), GIVEN, "displacement"),
        ("Ground velocity\n" + rows("{x}"), GIVEN, "holds velocity"),
        ("period_s,sa_g\n" + rows("{t},{x}"), GIVEN, "a spectrum"),
        ("time,acc (%g)\n" + rows("{t},{x}"), GIVEN, "not a unit"),
        ("12,5\n13,7\n11,2\n", GIVEN, "one number or two"),
        (rows("{ms} {x}"), GIVEN, "the time step is 20 s"),
    ],
)
def test_refusals(parse, text, given, cause):
    with pytest.raises(InputError, match=cause):
        parse(text, **given)


def test_warnings_of_a_wrong_unit_and_of_an_offset(parse):
    def warnings(values, unit):
        return " ".join(parse("\n".join(map(str, values)), unit=unit, dt_s=0.01)[0].warnings)

    in_g = burst(3, peak=0.3)
    assert warnings(in_g, "g") == ""
    assert "check the unit" in warnings(in_g * 9.81, "g")
    assert "check the unit" in warnings(in_g, "gal")
    assert "looks uncorrected" in warnings(in_g + 0.01, "g")
