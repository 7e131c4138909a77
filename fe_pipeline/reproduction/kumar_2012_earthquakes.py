"""Kumar (2012), Tables 2-1 and 2-2: the number of damaging earthquakes in San Francisco."""

from decimal import Decimal

from fe_pipeline.assessment import assess
from fe_pipeline.lifecycle.aftershocks import Aftershocks, damaging_earthquakes
from fe_pipeline.reproduction.rows import UNEXPLAINED, Row, compare

RATE, RATE_ROUNDING = 2.67e-4, 0.005e-4
LIVES = (75, 100, 200)
# In Table 2-2, the probability of just one is the complement of these.
PRINTED = {
    ("2-1", "main shocks", "one"): ("19.7e-3", "26.1e-3", "50.7e-3"),
    ("2-1", "main shocks", "two_or_more"): ("0.198e-3", "0.352e-3", "1.40e-3"),
    ("2-1", "with aftershocks", "one"): ("11.7e-3", "15.2e-3", "28.5e-3"),
    ("2-1", "with aftershocks", "two_or_more"): ("8.1e-3", "11.2e-3", "23.6e-3"),
    ("2-2", "main shocks", "two_or_more"): ("18.8e-3", "25.4e-3", "51.1e-3"),
    ("2-2", "with aftershocks", "two_or_more"): ("451e-3", "464e-3", "499e-3"),
}
_TABLES = {"2-1": ("earthquakes", None), "2-2": ("after-one", 4)}
_CUT = "a rate of 2.676e-4 gives the printed value: the paper's 2.67e-4 seems cut, not rounded"
_CAUSES = {"26.1e-3": _CUT, "0.352e-3": _CUT, "1.40e-3": "it seems to be 1.38e-3 to two figures"}
_DAYS = "the paper takes Omori's time in years, but its constants are for days, our default"


def rows() -> list[Row]:
    found, listed = assess("kumar-2012-earthquakes").tables, []
    for (table, counted, column), printed in PRINTED.items():
        name, first = _TABLES[table]
        ours = found[name].loc[found[name].counted == counted, column]
        law = Aftershocks(time_unit="years") if counted == "with aftershocks" else None
        shifted = getattr(damaging_earthquakes(RATE + RATE_ROUNDING, LIVES, law, first), column)
        for years, text, value, other in zip(LIVES, printed, ours, shifted, strict=True):
            quantity = f"P({column.replace('_', ' ')}) in {years} years, {counted}"
            # The printed rate is rounded too.
            tolerance = _half_digit(text) + abs(other - value)
            case, cause = f"Kumar 2012, Table {table}", _CAUSES.get(text, UNEXPLAINED)
            row = compare(
                case, quantity, float(text), value, tolerance, otherwise=("differs", cause)
            )
            listed.append(row)
    return listed + [_in_days(table) for table in _TABLES]


def _in_days(table: str) -> Row:
    text = PRINTED[table, "with aftershocks", "two_or_more"][0]
    ours = damaging_earthquakes(RATE, LIVES[0], Aftershocks(), _TABLES[table][1]).two_or_more
    return compare(
        f"Kumar 2012, Table {table}",
        f"P(two or more) in {LIVES[0]} years, with aftershocks timed in days",
        float(text),
        float(ours),
        _half_digit(text),
        otherwise=("erratum", _DAYS),
    )


def _half_digit(text: str) -> float:
    return 0.5 * 10.0 ** int(Decimal(text).as_tuple().exponent)
