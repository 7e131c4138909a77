"""Tables of sequence studies whose true curves and models are known."""

import numpy as np
import pandas as pd

LEVELS = (0.2, 0.35, 0.6, 1.0, 1.7, 3.0)
DISPERSION = 0.4


def shock(name, previous="", **values):
    labels = {"experiment_id": name, "previous_id": previous, "bridge_id": "B", "status": "ok"}
    return labels | {"shock": 2.0 if previous else 1.0, "period_s": 1.0} | values


def ida(seed, records=20, levels=LEVELS):
    """Ductility is 2 Sa, times a lognormal factor of the record's."""
    factors, rows = np.random.default_rng(seed).lognormal(0, DISPERSION, records), []
    for number, factor in enumerate(factors):
        record = {"motion_id": f"M{number}"}
        for sa in levels:
            rows.append(shock(f"{number}/{sa}", **record, sa_g=sa, ductility=2 * sa * factor))
    return pd.DataFrame(rows)


def with_second_shocks(table):
    """The same shocks again, from state 1, with 1.5 times the ductility."""
    first = table[(table["ductility"] >= 1) & (table["ductility"] < 2)]["experiment_id"].iloc[0]
    later = table.assign(shock=2.0, previous_id=first, ductility=1.5 * table["ductility"])
    return pd.concat([table, later.assign(experiment_id="after " + table["experiment_id"])])


def chains(seed, bridges, shocks=3, exponent=-0.7, noise=0.03, later_factor=1.0):
    """Bents that obey chained one-shock laws, but for `later_factor` on a later shock's DI.

    K′/K = ductility^exponent, Δy′/Δy = K/K′ and DI = 300 drift^2.4 / T², each with an error.
    """
    rng, rows = np.random.default_rng(seed), []
    for bridge, record in np.ndindex(bridges, 6):
        stiffness, displacement, damage, previous = 1.0, 1.0, 0.0, ""
        for number in range(1, shocks + 1):
            drift, errors = rng.uniform(0.015, 0.07), rng.lognormal(0, noise, 3)
            own = 300 * drift**2.4 * stiffness * errors[2] * (later_factor if previous else 1)
            if (ductility := drift / (0.01 * displacement)) > 1:
                step = ductility**exponent * errors[0]
                stiffness, displacement = stiffness * step, displacement / step * errors[1]
            damage += own
            name = f"{bridge}/{record}/{number}"
            rows.append(
                shock(name, previous, shock=float(number), bridge_id=f"B{bridge}")
                | {"motion_id": f"M{(record + number) % 6}", "height_m": 8.0, "axial_ratio": 0.1}
                | {"stiffness_kn_m": 2e4, "yield_displacement_m": 0.08, "ductility": drift / 0.01}
                | {"shock_drift": drift, "peak_drift": drift, "sa_g": 20 * drift}
                | {"stiffness_ratio": stiffness, "yield_displacement_ratio": displacement}
                | {"damage_index": damage, "shock_damage_index": own}
            )
            previous = name
    return pd.DataFrame(rows)
