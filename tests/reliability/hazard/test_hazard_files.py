import math
from contextlib import suppress

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fe_pipeline.errors import InputError
from fe_pipeline.reliability.hazard import read_hazard

USGS = (
    "name,lon,lat,0.1,0.2,0.4\n"
    "Alpha,-118.25,34.05,1e-2,1e-3,0.0\nBeta,-122.4,37.75,2e-2,2e-3,1e-4\n"
)
OPENQUAKE = (
    "#,,,,\"kind='mean', investigation_time=50.0, imt='SA(0.5)'\"\n"
    "lon,lat,depth,poe-0.1000000,poe-2e-01\n12.5,41.6,0.0,5.0E-01,1.0E-01\n"
)
RATES = {"measure": "PGA", "values": "annual rate"}


@pytest.fixture
def read(tmp_path):
    def read(text, name="curve.csv", encoding="utf-8", **options):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(text.encode(encoding))
        return read_hazard(path, **options)

    return read


def test_the_real_usgs_file(shared_data):
    path = shared_data / "hazard" / "usgs-2008-wus-SA1P0-total.csv"
    curve = read_hazard(path, site="san francisco ca")
    assert (curve.measure, curve.known_g, curve.zero_from_g) == ("Sa(1 s)", (0.0025, 3.28), 4.92)
    assert curve.rate(0.432) == pytest.approx(1.31916839e-03)


def test_the_real_openquake_file(shared_data):
    curve = read_hazard(shared_data / "hazard" / "hazard_curve-mean-AvgSA_34.csv")
    assert (curve.measure, curve.known_g) == ("AvgSA", (0.01, 0.8))
    assert curve.rate(0.1) == pytest.approx(-math.log(1 - 0.4988964) / 50)


def test_a_site_is_chosen_by_name_or_place_and_the_folder_names_the_measure(read):
    curve = read(USGS, "SA0P2/total.csv", site="Beta")
    assert (curve.measure, curve.annual_rates) == ("Sa(0.2 s)", (2e-2, 2e-3, 1e-4))
    assert read(USGS, "SA0P2/total.csv", site=(-122.401, 37.75)) == curve
    european = USGS.replace(",", ";").replace(".", ",").replace("\n", "\r\n")
    assert read(european, encoding="utf-16", measure="Sa(0.2)", site="Beta") == curve


def test_openquake_probabilities_become_rates(read):
    curve = read(OPENQUAKE)
    assert (curve.measure, curve.levels_g) == ("Sa(0.5 s)", (0.1, 0.2))
    assert curve.rate(0.1) == pytest.approx(math.log(2) / 50)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("0.1,0.01\n0.5,1e-4\n", RATES),
        ("  1.0E-01   1.0E-02\n  5.0E-01   1.0E-04\n", RATES),
        ("0,5;0,0001\n0,1;0,01\n", RATES),
        ("0,1 0,01\n0,5 0,0001", RATES),
        ("Site hazard\n\nPGA (g)\tAnnual frequency of exceedance\n0.1\t0.01\n0.5\t0.0001\n", {}),
        ("# PGA (m/s2) Annual rate of exceedance\n0.980665 0.01\n4.903325 0.0001\n", {}),
        ("PGA,MAFE\n(cm/s²),(1/yr)\n98.0665,0.01\n490.3325,0.0001\nSource: us\n", {}),
        (",pga_g,annual_rate\n0,0.1,0.01\n1,0.5,0.0001\n", {}),
        ("Return period (years),PGA (%g)\n100,10\n10000,50\n", {}),
        ('"PGA (g, 5%)",PoE in 50 years (%)\n0.1,39.346934\n0.5,0.49875208\n', {}),
        ("PGA,P(exceedance) in 50 yr\n0.1,39.346934%\n0.5,0.49875208%\n", {}),
        ("PGA,Annual probability\n0.1,0.00995016625\n0.5,0.000099995\n", {}),
        ("PGA,median rate,mean rate\n0.1,0.008,0.01\n0.5,5e-5,1e-4\n", {"column": "Mean rate"}),
        ("PGA 84th percentile,rate\n0.1,0.01\n0.5,1e-4\n", {}),
        ("PGA,rate 84%\n0.1,0.01\n0.5,1e-4\n", {}),
        ("pga_mps2,rate\n0.980665,0.01\n4.903325,1e-4\n", {}),
        ("Converted from m/s2\nby us\nPGA (g),rate\n0.1,0.01\n0.5,1e-4\n", {}),
        ("Mean hazard for PGA\nIM,rate\n0.1,0.01\n0.5,1e-4\n", {}),
        ("Return period,PGA,Sa(1.0)\n100,0.2,0.1\n10000,0.7,0.5\n", {"column": "Sa(1.0)"}),
    ],
)
def test_plain_columns_as_people_save_them(read, text, options):
    curve = read(text, **options)
    assert curve.levels_g == pytest.approx((0.1, 0.5))
    assert curve.annual_rates == pytest.approx((0.01, 1e-4))


def test_a_workbook(tmp_path):
    table = pd.DataFrame({"Sa(1.0) (g)": [0.1, 1.125], "Annual rate": [0.01, 1e-4]})
    table.to_excel(tmp_path / "curve.xlsx", index=False)
    curve = read_hazard(tmp_path / "curve.xlsx")
    assert (curve.measure, curve.levels_g) == ("Sa(1 s)", (0.1, 1.125))


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("PGA,exceedance\n0.1,0.01\n0.5,1e-4\n", {}, "annual rates or probabilities"),
        ("PGA,rate in 50 years\n0.1,0.01\n0.5,1e-4\n", {}, "annual rates or probabilities"),
        ("PGA,poe\n0.1,0.01\n0.5,1e-4\n", {}, "in how many years"),
        ("PGA,poe\n0.1,0.01\n0.5,1e-4\n", RATES, "but the file says 'probability'"),
        ("Sa,rate\n0.1,0.01\n0.5,1e-4\n", {}, "which intensity measure"),
        ("PGV (cm/s),rate\n1,0.01\n5,1e-4\n", RATES, "must be accelerations"),
        ("levels in m/s2 and so on\n1 0.01\n5 1e-4\n", RATES, "row 1: names a unit"),
        ("PGA,rate\n0.1,0.01\n0.2,0.02\n0.5,1e-4\n", {}, "row 3: the hazard curve rises"),
        ("PGA,rate\n#DIV/0!,0.1\n0.1,0.01\n0.5,1e-4\n", {}, "row 2, column 1: holds the"),
        ("PGA,rate\n0.1,0.01\n0.2,\n0.5,1e-4\n", {}, "row 3, column 2: is blank"),
        ("PGA,a,b\n0.1,0.01,0.02\n0.5,1e-4,2e-4\n", RATES, "choose the values with column"),
        ("", {}, "is no hazard curve"),
        ("PGA,rate (×10⁻⁴)\n0.1,100\n0.5,1\n", {}, "has a multiplier"),
        ("PGA,rate [1e-4/yr]\n0.1,100\n0.5,1\n", {}, "has a multiplier"),
        ("PGA,rate per 10000 years\n0.1,100\n0.5,1\n", RATES, "has a multiplier"),
        ("PGA,return period (kyr)\n0.1,0.1\n0.5,10\n", {}, "has a multiplier"),
        ("# in m/s2\n# site\nPGA,rate\n1,0.01\n5,1e-4\n", {}, "row 1: names a unit"),
        ("PGA,rate\n1,0.01\n5,1e-4\nAll in m/s2\n", {}, "row 4: names a unit"),
        ("# imt=SA(0.2)\niml,rate\n0.1,0.01\n0.5,1e-4\n", RATES, "a title or comment"),
        ("Return period,PGA,Sa(1.0)\n100,0.2,0.1\n900,0.7,0.5\n", {}, "choose the intensities"),
        (USGS, RATES, 'has 2 sites; choose one with site = one of "Alpha", "Beta"'),
        (USGS, RATES | {"site": "Betta"}, "did you mean 'Beta'"),
        (USGS, RATES | {"site": (37.75, -122.4)}, "none is within"),
        (USGS, {"site": "Beta", "name": "PGA.csv", "measure": "Sa(1)"}, "name of the file"),
        (USGS.replace("1e-4", "3e-3"), RATES | {"site": "Beta"}, "row 3, column 0.4: .* rises"),
        (USGS.replace(",1e-4", ""), RATES | {"site": "Beta"}, "row 3: has 5 cells"),
        (OPENQUAKE, {"years": 1}, "but the file says 50"),
        (OPENQUAKE, {"measure": "PGA"}, r"but the file says 'Sa\(0.5 s\)'"),
        (OPENQUAKE.split("\n", 1)[1], {"measure": "PGA"}, "in how many years"),
    ],
)
def test_doubtful_files_are_refused_with_file_place_and_cause(read, text, options, message):
    with pytest.raises(InputError, match=rf"\.csv: .*{message}"):
        read(text, **options)


@pytest.mark.filterwarnings("ignore:the hazard curve has")
def test_unlabelled_columns_that_look_swapped_are_doubted(read):
    with pytest.warns(UserWarning, match="which column is the intensity"):
        read("0.01,0.1\n0.0001,0.5\n", **RATES)


def test_shaking_that_no_site_has_is_doubted(read):
    with pytest.warns(UserWarning, match="PGA = 3.4 g once in 475 years"):
        read("PGA,return period\n1.2,72\n3.4,475\n6.5,2475\n")


@given(st.sampled_from([USGS, OPENQUAKE, "PGA,rate\n0.1,0.01\n0.5,1e-4\n"]), st.data())
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_damaged_file_gives_a_falling_curve_or_a_message(read, text, data):
    at = data.draw(st.integers(0, len(text)))
    damaged = text[:at] + data.draw(st.text('0123e-.,;" #\n%', max_size=4)) + text[at + 2 :]
    with suppress(InputError):
        curve = read(damaged, site="Beta" if text == USGS else None, name="PGA.csv")
        assert list(curve.annual_rates) == sorted(curve.annual_rates, reverse=True)
