"""How far chained one-shock models miss a sequence, and how much of that is due to the chaining.

The models err in a first shock too. So the chain is run a second time, with each shock given the
error that the models made in a like first shock. That is what would be measured if chaining were
exact, and it splits the logarithmic error in two:

    measured − chained  =  (second run − chained)  +  (measured − second run)
          total                  one shock                    chaining
"""

import numpy as np
import pandas as pd

from fe_pipeline.reliability.sequences.chain import NEEDED, RESPONSES, Models, chain
from fe_pipeline.reliability.sequences.first_errors import FirstShockErrors
from fe_pipeline.reliability.sequences.fragility import half_width
from fe_pipeline.reliability.sequences.shocks import FEWEST_CLUSTERS, accumulate, checked_shocks

MOST_FOLDS = 10
QUANTITIES = list(RESPONSES.values())
COLUMNS = [
    *("quantity", "shock", "rows", "total_bias", "total_scatter"),
    *("one_shock_bias", "one_shock_scatter", "chaining_bias", "chaining_low", "chaining_high"),
]


def chaining_error(table: pd.DataFrame, models: Models) -> pd.DataFrame:
    """Bias and scatter of ln(measured / chained) by shock number, and their two parts.

    `models` maps stiffness, yield_displacement and damage_index to their models. The rows are
    the `ok` ones of bridges that have yielded. `chaining_bias` has a 90 % interval, from a
    jackknife over bridges, or over first records if there are fewer than five bridges.
    """
    shocks = checked_shocks(table, [*NEEDED, "ductility"])
    shocks = shocks[(shocks["status"] == "ok") & (shocks["shock_drift"] > 0)]
    shocks = shocks[_largest_ductility(shocks).notna()]
    total = np.log(shocks[QUANTITIES] / chain(shocks, models))
    chaining = _due_to_chaining(shocks.assign(sample=0), models)
    parts = {"total": total.where(chaining.notna()), "one_shock": total - chaining}
    found = {"rows": _by_shock(chaining, shocks, "count")}
    for name, errors in parts.items():
        found[f"{name}_bias"] = _by_shock(errors, shocks, "mean")
        found[f"{name}_scatter"] = _by_shock(errors, shocks, "std")
    bias, margin = _by_shock(chaining, shocks, "mean"), _margin(shocks, models)
    found |= {"chaining_bias": bias, "chaining_low": bias - margin, "chaining_high": bias + margin}
    statistics = pd.DataFrame(found).reindex(bias.index).reset_index()
    return statistics[statistics["rows"] > 0].reset_index(drop=True)[COLUMNS]


def summed_damage(table: pd.DataFrame) -> pd.Series:
    """After each later shock of a bridge that has yielded: DI over the sum of the shocks' own."""
    shocks = checked_shocks(table, ["damage_index", "shock_damage_index", "ductility"])
    summed = accumulate(shocks, shocks["shock_damage_index"], np.add)
    yielded = _largest_ductility(shocks) > 1
    return (shocks["damage_index"] / summed)[yielded & (shocks["shock"] > 1)].dropna()


def _largest_ductility(shocks: pd.DataFrame) -> pd.Series:
    return accumulate(shocks, shocks["ductility"], np.maximum)


def _due_to_chaining(shocks: pd.DataFrame, models: Models) -> pd.DataFrame:
    exact = chain(shocks, models, FirstShockErrors(shocks[shocks["shock"] == 1], models))
    return np.log(shocks[QUANTITIES] / exact).where(_largest_ductility(shocks) > 1, axis=0)


def _by_shock(errors: pd.DataFrame, shocks: pd.DataFrame, statistic: str) -> pd.Series:
    found = errors.groupby(shocks["shock"].astype(int)).agg(statistic)
    return pd.concat(dict(found.items()), names=["quantity"])


def _margin(shocks: pd.DataFrame, models: Models) -> pd.Series | float:
    """Each fold is also left out of the first shocks that lend their errors, which many share."""
    many = shocks["bridge_id"].nunique() >= FEWEST_CLUSTERS
    names = shocks["bridge_id" if many else "motion_id"].where(shocks["shock"] == 1)
    dealt = pd.Series(names.factorize()[0] % MOST_FOLDS, shocks.index)
    fold = accumulate(shocks, dealt, lambda earlier, _: earlier)
    if (count := fold.nunique()) < FEWEST_CLUSTERS:
        return np.nan
    samples = [_sample(shocks[fold != number], number) for number in range(count)]
    errors = _due_to_chaining(pd.concat(samples), models)  # at once, for speed
    biases = [_by_shock(errors.loc[sample.index], sample, "mean") for sample in samples]
    spread = pd.concat(biases, axis=1).var(axis=1, ddof=0, skipna=False)
    present = _by_shock(pd.DataFrame(dict.fromkeys(QUANTITIES, fold)), shocks, "nunique")
    return half_width(count) * np.sqrt((count - 1) * spread.where(present >= FEWEST_CLUSTERS))


def _sample(shocks: pd.DataFrame, number: int) -> pd.DataFrame:
    """With ids of its own."""
    renamed = shocks.set_axis(shocks.index + f"/{number}")
    return renamed.assign(sample=number, previous_id=renamed["previous_id"] + f"/{number}")
