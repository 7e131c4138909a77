"""The findings of kind = "markov-chain"."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from fe_pipeline.assessment.findings import Findings, Section
from fe_pipeline.assessment.toml_tables.hazard import hazard_section, hazard_table
from fe_pipeline.reliability.hazard import Hazard
from fe_pipeline.report.charts import Line, chart
from fe_pipeline.report.page import number
from fe_pipeline.units import Array

_CAPTIONS = {
    "shock-rates": "How many times a year shocks take the structure from each state to each other.",
    "ageing": "The probability that one year of ageing takes it from each state to each other.",
}


@dataclass(frozen=True, eq=False)
class Chain:
    """`start` is None for a mixture of states. `from_each` has a history for each initial state."""

    states: tuple[str, ...]
    start: str | None
    history: Array
    from_each: Array
    shocks: dict[int, Array]
    ageing: dict[int, Array]
    one_shock_a_year: bool


def findings(chain: Chain, hazard: Hazard | None) -> Findings:
    states, end, years = chain.states, chain.history[-1], len(chain.history) - 1
    at_end = pd.DataFrame(chain.from_each[:, -1], columns=states)
    at_end.insert(0, "initial_state", states[:-1])
    rates = {age: each * (1 - np.eye(len(states))) + 0.0 for age, each in chain.shocks.items()}
    matrices = {
        name: _stacked(by_age, states)
        for name, by_age in zip(_CAPTIONS, (rates, chain.ageing), strict=True)
        if by_age
    }
    tables = {
        "states": pd.DataFrame(chain.history, columns=states).rename_axis("year").reset_index(),
        "by-initial-state": at_end,
        **matrices,
    }
    shown = tuple((name, _CAPTIONS[name]) for name in matrices)
    sections = [_states_section(chain), Section("Transitions", (_method(chain),), tables=shown)]
    if hazard:
        tables["hazard"] = hazard_table(hazard)
        sections.append(hazard_section(hazard))
    start = f"in the state '{chain.start}'" if chain.start else "from the given mixture of states"
    summary = (
        f"Starting {start}, the structure reaches the last state, '{states[-1]}', within {years} "
        f"years with a probability of {number(end[-1])}. Its most likely state by then is "
        f"'{states[end.argmax()]}', at {number(end.max())}."
    )
    values = {
        "years": years,
        "failure_probability": end[-1],
        "state_probabilities": dict(zip(states, end, strict=True)),
    }
    return Findings("Damage states over the years", summary, values, tables, tuple(sections))


def _states_section(chain: Chain) -> Section:
    years, states = np.arange(len(chain.history)), chain.states
    each_state = [Line(years, chain.history[:, i], state) for i, state in enumerate(states)]
    failing = [
        Line(years, history[:, -1], f"From {state}")
        for state, history in zip(states, chain.from_each, strict=False)
    ]
    return Section(
        "States",
        (
            "The structure is in one damage state at a time, and the last is never left. "
            "states.csv has the probability of each state in every year.",
        ),
        (
            chart("The probability of being in each state.", "Year", "Probability", each_state),
            chart(
                "The probability of having reached the last state, by the state at the start.",
                "Year",
                "Probability of the last state",
                failing,
            ),
        ),
        (("by-initial-state", f"The probability of each state after {years[-1]} years."),),
    )


def _method(chain: Chain) -> str:
    said = ["Where the structure goes next depends only on its state and its age."]
    if chain.shocks:
        counted = "at most one" if chain.one_shock_a_year else "any number"
        said.append(f"Shocks come at random, and {counted} can do damage in a year.")
    if chain.ageing:
        said.append("Ageing acts once, at the end of each year.")
    return " ".join(said)


def _stacked(by_age: dict[int, Array], states: tuple[str, ...]) -> pd.DataFrame:
    table = pd.DataFrame(np.vstack(list(by_age.values())), columns=states)
    table.insert(0, "from_state", states * len(by_age))
    table.insert(0, "from_year", np.repeat(list(by_age), len(states)))
    return table
