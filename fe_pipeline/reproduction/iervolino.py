"""Iervolino et al., section 6.

Figure 2 prints no numbers, so the paper's state probabilities are its Eq. 16 on its printed tables.
"""

import numpy as np

from fe_pipeline import shipped
from fe_pipeline.assessment import assess
from fe_pipeline.reproduction.rows import Row, compare
from fe_pipeline.settings import read_toml

EXAMPLE = "iervolino-markov-chain"
STATES = ("AN", "IO", "LS", "CP", "COL")
YEARS = 50
HALF_DIGIT = 5e-5
_UNPRINTED = "the paper's value is its Eq. 16 on Tables 2 and 3; its figure prints no numbers"
_ROW_SUMS = (
    "rows LS and CP of Table 2 sum to 1.0001 and row IO of Table 3 too, which creates "
    "probability; we take each diagonal as one minus the rest"
)


def rows() -> list[Row]:
    given = read_toml(shipped.ROOT / "workflows" / f"{EXAMPLE}.toml")
    shocks, ageing = np.array(given["shocks"]["matrix"]), np.array(given["ageing"]["matrix"])
    rate, tables = given["shocks"]["rate_per_year"], assess(EXAMPLE).tables
    printed = np.linalg.matrix_power(rate * shocks @ ageing + (1 - rate) * ageing, YEARS)[0]
    ours = tables["states"].loc[YEARS, given["states"]]
    tenth = tables["shock-rates"][given["states"]].to_numpy() / 10
    return [
        *(
            compare(
                "Iervolino et al., Figure 2",
                f"P({state}) after {YEARS} years, from AN",
                round(paper, 4),
                value,
                HALF_DIGIT,
                otherwise=("erratum", _ROW_SUMS),
                note=_UNPRINTED,
            )
            for state, paper, value in zip(STATES, printed, ours, strict=True)
        ),
        *(
            compare(
                "Iervolino et al., Table 3",
                f"ageing from {STATES[i]} to {STATES[j]}, a tenth of the annual rate by shocks",
                ageing[i, j],
                tenth[i, j],
                HALF_DIGIT * (1 + rate / 10),
            )
            for i, j in zip(*np.triu_indices(len(STATES), 1), strict=True)
        ),
    ]
