"""Kumar (2012), Tables 3-2 and 3-3, beside the same terms fitted to the study `kumar-2012`."""

from fe_pipeline import shipped
from fe_pipeline.regression import DegradationFit, fit_file, published_models
from fe_pipeline.reproduction.rows import Cause, Row, compare

TABLES = {"stiffness": "3-2", "yield_displacement": "3-2", "damage_index": "3-3"}
CAUSE: tuple[Cause, str] = (
    "input missing",
    "the thesis gives no records, soil springs or pushover rule; docs/dataset.md tries each",
)


def rows() -> list[Row]:
    """The tolerance is twice the standard deviation of the difference."""
    ours = fit_file(shipped.ROOT / "results" / "reference" / "kumar-2012.csv", terms="paper")
    assert isinstance(ours, DegradationFit)
    found = []
    for name, paper in published_models().items():
        pairs = zip(paper.statistics(), ours.models[name].statistics(), strict=True)
        for (term, theirs, their_sd), (_, mean, sd) in pairs:
            case, tolerance = f"Kumar 2012, Table {TABLES[name]}", 2 * (their_sd**2 + sd**2) ** 0.5
            found.append(compare(case, f"{name}: {term}", theirs, mean, tolerance, otherwise=CAUSE))
    return found
