"""Tables whose Sobol indices are known exactly."""

import numpy as np
import pandas as pd


def ishigami(count: int, seed: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Random rows of sin x1 + 7 sin² x2 + 0.1 x3⁴ sin x1, and the exact indices."""
    a, b = 7, 0.1
    x1, x2, x3 = np.random.default_rng(seed).uniform(-np.pi, np.pi, (3, count))
    y = np.sin(x1) + a * np.sin(x2) ** 2 + b * x3**4 * np.sin(x1)
    v1, v2, v13 = (1 + b * np.pi**4 / 5) ** 2 / 2, a**2 / 8, 8 * b**2 * np.pi**8 / 225
    exact = pd.DataFrame({"first_order": [v1, v2, 0], "total": [v1 + v13, v2, v13]})
    table = pd.DataFrame({"x1": x1, "x2": x2, "x3": x3, "y": y})
    return table, exact.set_axis(["x1", "x2", "x3"]) / (v1 + v2 + v13)


def bridges_and_records(
    bridges: int, each: int, records: int, seed: int, idle: int = 1
) -> tuple[pd.DataFrame, pd.DataFrame, float]:
    """Rows, the exact indices, and the exact record-to-record share.

    y = a + ln(b) / 2 + a c + (soil's effect) + ln(scale) + record's own effect + noise. All but the
    soil's effect have a variance of 1 before their factors. The last two are the records' part.
    """
    random = np.random.default_rng(seed)
    design = pd.DataFrame(
        {
            "bridge_id": [f"B{number}" for number in range(bridges)],
            "a": random.uniform(-(3**0.5), 3**0.5, bridges),
            "b": random.lognormal(size=bridges),
            "c": random.choice([-1.0, 1.0], bridges),
            "soil": random.choice(["A", "B", "C"], bridges),
            **{f"idle_{number}": random.uniform(size=bridges) for number in range(idle)},
        }
    )
    table = design.loc[design.index.repeat(each)].reset_index(drop=True)
    met = np.concatenate([random.permutation(records)[:each] for _ in range(bridges)])
    table["motion_id"] = [f"R{number}" for number in met]
    table["scale"] = np.exp(random.uniform(-(3**0.5), 3**0.5, len(table)))
    scatter = 0.8 * random.normal(size=records)[met] + random.normal(size=len(table))
    soil = table.soil.map({"A": 0.0, "B": 1.5, "C": 0.0})
    table["y"] = table.a * (1 + table.c) + np.log(table.b * table.scale**2) / 2 + soil + scatter
    first = {"a": 1, "b": 0.25, "c": 0, "soil": 0.5, "scale": 1}
    first |= {f"idle_{number}": 0 for number in range(idle)}
    exact = pd.DataFrame({"first_order": first, "total": first | {"a": 2, "c": 1}})
    variance = sum(first.values()) + 1 + 1.64
    return table, exact / variance, 1.64 / variance
