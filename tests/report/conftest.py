import warnings

import pytest

from fe_pipeline.store.dataset import IncompleteWarning
from tests.report.studies import HOSTILE, failed_row, make_study, ok_row, report_of


@pytest.fixture(scope="session")
def full_report(tmp_path_factory):
    """Of an unfinished study with every status, hostile names, and enough rows for every model."""
    folder = tmp_path_factory.mktemp("study")
    rows = [ok_row(n, bridge_id=HOSTILE[0], motion_id=HOSTILE[2]) for n in range(30)]
    rows += [ok_row(30, ductility=0.5, damage_index=0.0)]
    rows += [failed_row(40 + n, "crashed", name, bridge_id=name) for n, name in enumerate(HOSTILE)]
    rows += [
        failed_row(50, "collapsed", "the drift passed 0.2"),
        failed_row(51, "nonconverged", "no retry converged at step 12"),
        failed_row(52, "nonconverged", "no retry converged at step 345"),
        failed_row(53, "timeout", f"stopped in {folder}/engine.py"),
    ]
    text = f'table = "{folder}/design.csv"\n# </pre>{HOSTILE[0]}{HOSTILE[3]}'
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", IncompleteWarning)
        return report_of(make_study(folder, rows, to_come=3, text=text))
