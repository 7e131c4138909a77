import pytest

from fe_pipeline import shipped
from fe_pipeline.design import load_space, sample_design
from fe_pipeline.errors import InputError

KUMAR = (shipped.ROOT / "designs" / "kumar-2012-bridges.toml").read_text()
HEIGHTS = """
[factors]
height_m = { min = 5, max = 11 }
[fixed]
skew_deg = 0
span_m = 30
span_ratio = 1
diameter_m = 2
fy_mpa = 420
fc_mpa = 30
rho_l = 0.02
rho_s = 0.008
extra_dead_load = 0.3
soil = "B"
abutment = "A"
[constraints]
"""


@pytest.fixture
def load(tmp_path):
    def load(text):
        (tmp_path / "space.toml").write_text(text)
        return load_space("space.toml", relative_to=tmp_path)

    return load


def test_a_design_goes_to_the_edge_of_a_constraint_and_keeps_fixed_values(load):
    table = sample_design(load(HEIGHTS + "slenderness = { min = 4 }"), 3, seed=1).table
    assert sorted(table["height_m"]) == [8, 9.5, 11]
    assert table["bridge_id"].tolist() == ["B001", "B002", "B003"]
    assert table[["diameter_m", "soil"]].drop_duplicates().to_numpy().tolist() == [[2, "B"]]


def test_a_constraint_on_a_factor_narrows_its_range(load):
    table = sample_design(load(HEIGHTS + "height_m = { max = 6 }"), 3, seed=1).table
    assert sorted(table["height_m"]) == [5, 5.5, 6]


def test_an_infeasible_space_says_what_is_within_reach(load):
    with pytest.raises(InputError, match=r"slenderness: met by 0\.0% .* from 2\.5 to 5\.5"):
        sample_design(load(HEIGHTS + "slenderness = { min = 6 }"), 3, seed=1)


def test_a_space_too_tight_for_the_model_is_refused(load):
    with pytest.raises(InputError, match="no 3 feasible runs that can estimate the squares model"):
        sample_design(load(HEIGHTS + "slenderness = { min = 5.3 }"), 3, seed=1)


def test_a_generic_space_takes_any_names(load):
    space = load('kind = "generic"\n[factors]\ncover_mm = { min = 35, max = 100 }')
    assert list(sample_design(space, 3, seed=1).table) == ["run_id", "cover_mm"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0.01, max = 0.04", "1, max = 4", r"\[factors\] rho_l: 4 is outside .* write 0.04 for 4%"),
        ("min = 5, max = 11", "min = 11, max = 5", r"\[factors.height_m\]: min must be below max"),
        ("min = 5, max = 11", "min = 5", "give either min and max, or levels"),
        ("min = 5, max = 11", "min = 5, mx = 11", "mx: unknown key; did you mean 'max'"),
        ("min = 5, max = 11", 'levels = ["5", "6"]', "height_m: is a number"),
        ("height_m =", "heigth_m =", "did you mean 'height_m'"),
        ("skew_deg =", "# skew_deg =", "a bridge needs skew_deg"),
        ('"C", "D"]', '"C", "E"]', "soil: 'E' is not allowed"),
        ('"C", "D"]', '"C", "C"]', "all different"),
        ("slenderness =", "slender =", "did you mean 'slenderness'"),
        ("[constraints]", "[constraints]\nheight_m = { min = 12 }", "leaves nothing"),
        ("[constraints]", "[fixed]\nfc_mpa = 30\n[constraints]", r"also in \[factors\]"),
        ("[constraints]", "[fixed]\ndiameter_m = 2\n[constraints]", "exactly one of"),
    ],
)
def test_a_mistake_in_a_space_is_named(load, old, new, message):
    with pytest.raises(InputError, match=message):
        load(KUMAR.replace(old, new))
