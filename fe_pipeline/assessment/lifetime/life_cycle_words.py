"""The tables of a `life-cycle` report, in words and percent."""

import math

import pandas as pd

from fe_pipeline.assessment.fragility.bridge_report import BAND
from fe_pipeline.lifecycle.chain import BridgeLifeCycle
from fe_pipeline.lifecycle.chain.service import NEVER


def named(threshold: float) -> str:
    return "never repair" if threshold == NEVER else f"repair at {100 * threshold:g} % lost"


def comparison(found: BridgeLifeCycle) -> pd.DataFrame:
    rows = [
        {
            "Policy": named(row["threshold"]),
            "Cost (%)": _with_error(row, "cost"),
            "Saving (%)": _with_error(row, "saving"),
            f"Its {BAND}": _band(row, "saving"),
            "Failure (%)": _with_error(row, "failure_probability"),
            "Repairs": f"{row['repairs']:.2f}",
            "Best (%)": f"{100 * row['best_share']:.0f}",
        }
        for _, row in found.thresholds.iterrows()
    ]
    return pd.DataFrame(rows)


def other_losses(found: BridgeLifeCycle) -> pd.DataFrame:
    rows = [
        {
            "Loss (construction costs)": row["failure_loss"],
            "Best policy": named(row["best_threshold"]),
            "Cost (%)": _with_error(row, "cost"),
            "Saving (%)": _with_error(row, "saving"),
        }
        for _, row in found.by_failure_loss.iterrows()
    ]
    return pd.DataFrame(rows)


def _with_error(row: pd.Series, name: str) -> str:
    return _pair(row[name], "±", row[f"{name}_error"], row[f"{name}_error"])


def _band(row: pd.Series, name: str) -> str:
    low, high = row[f"{name}_lower"], row[f"{name}_upper"]
    return _pair(low, "to", high, high - low)


def _pair(first: float, word: str, second: float, width: float) -> str:
    """In percent, to the second digit of `width`."""
    if not width > 0:
        return f"{100 * first:.3g}"
    digits = min(max(-1 - math.floor(math.log10(width)), 0), 8)
    return f"{100 * first:.{digits}f} {word} {100 * second:.{digits}f}".replace("-", "−")
