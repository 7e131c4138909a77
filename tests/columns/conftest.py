import pandas as pd
import pytest

from fe_pipeline import shipped

REFERENCE = shipped.ROOT / "results" / "reference" / "kumar-2012-columns.csv"
# Column A of Kumar (2012), Table 2-5.
COLUMN_A = {
    "column_id": "A",
    "height_m": 3.988,
    "diameter_m": 0.443,
    "rho_l": 0.02,
    "rho_s": 0.01,
    "fc_mpa": 20.0,
    "fy_mpa": 517.11,
    "fu_mpa": 689.47,
    "cover_m": 0.025,
    "axial_ratio": 0.07,
}


def write_study(folder, tables, rows=(COLUMN_A,)):
    pd.DataFrame(rows).to_csv(folder / "columns.csv", index=False)
    path = folder / "study.toml"
    path.write_text(f'kind = "column"\n[design]\ntable = "columns.csv"\n{tables}')
    return path


@pytest.fixture(scope="session")
def reference():
    return pd.read_csv(REFERENCE)
