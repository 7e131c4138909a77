"""How well a model predicted rows that it had not seen."""

from dataclasses import dataclass

LEVEL = 0.9


@dataclass(frozen=True)
class Score:
    """Of measured minus predicted response. `coverage` is the share inside the 90 % interval.

    For a probability the outcome is 1 or 0, so `rmse` is the root of the Brier score.
    """

    rows: int
    rmse: float
    bias: float
    coverage: float | None


@dataclass(frozen=True)
class Comparison:
    """The model and a simpler one, both fitted and scored on exactly the same rows."""

    against: str
    ours: Score
    theirs: Score
    reduction: float  # 1 - our RMSE / theirs
    reduction_se: float  # by the jackknife over the groups that were left out


@dataclass(frozen=True)
class Validation:
    """Each fold left out all the rows of some values of `column`, and chose its terms anew."""

    column: str
    folds: int
    score: Score
    comparison: Comparison | None
