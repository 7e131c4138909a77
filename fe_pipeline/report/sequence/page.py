"""The report of a sequence study, and the tables that are saved beside it."""

from pathlib import Path

from fe_pipeline.regression import DegradationFit
from fe_pipeline.reliability.sequences.fragility import state_fragility
from fe_pipeline.reliability.sequences.states import DamageStates
from fe_pipeline.report.bridge.models import fitted_to_other_rows, symbol, view_models
from fe_pipeline.report.outcome import MEANINGS, read_outcome
from fe_pipeline.report.page import write_page
from fe_pipeline.report.sequence.chaining import view_chaining
from fe_pipeline.report.sequence.fragility import view_fragility
from fe_pipeline.report.sequence.ida import view_ida
from fe_pipeline.store.snapshot import results_path
from fe_pipeline.tables import write_table

FRAGILITY, CHAINING = "state-fragility.csv", "chaining-error.csv"
LABELS = ("bridge_id", "shock", "motion_id", "scale")
COLLAPSED = "the analysis converged, and shows the bridge falling in this shock or an earlier one"


def write_sequence_report(directory: str | Path, fit: DegradationFit) -> Path:
    table, outcome = read_outcome(directory, LABELS, MEANINGS | {"collapsed": COLLAPSED})
    asked, first = outcome.settings["damage_states"], table[table["shock"] == 1]
    states = DamageStates.of(asked["measure"], asked["thresholds"])
    shocks, curves = states.transitions(table), state_fragility(table, **asked)
    if outcome.done < outcome.planned:
        curves["note"] = (curves["note"] + "; the study is incomplete").str.removeprefix("; ")
    chaining = view_chaining(table, fit)
    for name, saved in ((FRAGILITY, curves), (CHAINING, chaining.table)):
        write_table(saved, results_path(directory).with_name(name))
    return write_page(
        directory,
        "sequence.html",
        outcome=outcome,
        bridges=table["bridge_id"].nunique(),
        motions=table["motion_id"].nunique(),
        longest=int(max(table["shock"], default=0)),
        states=states,
        ida=view_ida(shocks, outcome.settings["ida"], states),
        fragility=view_fragility(curves, shocks),
        chaining=chaining,
        files={"fragility": FRAGILITY, "chaining": CHAINING},
        fit=fit,
        stale=fitted_to_other_rows(fit, first),
        models=view_models(fit, first),
        symbol=symbol,
    )
