"""The tables that a sequence study adds to those of a bridge study."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from fe_pipeline.motions.settings import Targets
from fe_pipeline.settings import Settings
from fe_pipeline.study.settings import BridgeStudySettings

MAX_SHOCKS = 10


class ShockSettings(Settings):
    """`relative_scale` multiplies the level of [motions] scale, shock by shock."""

    shocks: Annotated[int, Field(ge=2, le=MAX_SHOCKS)] = 2
    repeat: bool = False
    records: tuple[tuple[str, ...], ...] | None = None
    relative_scale: tuple[Annotated[float, Field(gt=0, le=5)], ...] | None = None

    @property
    def longest(self) -> int:
        return max(map(len, self.records)) if self.records else self.shocks

    @model_validator(mode="after")
    def _is_one_plan(self) -> Self:
        lengths = [len(each) for each in self.records or ()]
        if self.records == () or not all(2 <= length <= MAX_SHOCKS for length in lengths):
            raise ValueError(
                f'records needs lists of 2 to {MAX_SHOCKS} ids, such as [["FF01", "FF07"]]'
            )
        if self.records and {"shocks", "repeat"} & self.model_fields_set:
            raise ValueError("records lists every shock, so leave out shocks and repeat")
        if self.relative_scale is not None and len(self.relative_scale) != self.longest:
            raise ValueError(f"relative_scale needs {self.longest} values, one for each shock")
        return self


class IdaSettings(Settings):
    """Every record at each `sa_g`: on the intact bridge, and after a shock of each `first_sa_g`."""

    sa_g: Targets
    first_sa_g: Targets | None = None
    repeat: bool = False

    @model_validator(mode="after")
    def _has_levels(self) -> Self:
        if len(self.sa_g) < 2:
            raise ValueError("sa_g needs two or more levels")
        if self.repeat and not self.first_sa_g:
            raise ValueError("repeat goes with first_sa_g")
        return self


class DamageStateSettings(Settings):
    """The arguments of `state_fragility`."""

    measure: str = "ductility"
    thresholds: tuple[float, ...] | None = None
    dispersion: Literal["shared", "separate"] = "shared"

    @model_validator(mode="after")
    def _are_states(self) -> Self:
        from fe_pipeline.reliability.sequences.states import DamageStates

        DamageStates.of(self.measure, self.thresholds)
        return self


class SequenceStudySettings(BridgeStudySettings):
    """With neither [sequence] nor [ida], the sequences are those of an empty [sequence]."""

    sequence: ShockSettings | None = None
    ida: IdaSettings | None = None
    damage_states: DamageStateSettings = Field(default_factory=DamageStateSettings)

    @model_validator(mode="after")
    def _nothing_is_ignored(self) -> Self:
        given = self.motions.model_fields_set
        if self.ida and not self.sequence and "scale" in given:
            raise ValueError("motions.scale goes with [sequence]; [ida] has levels of its own")
        listed = self.sequence and self.sequence.records and not self.ida
        if listed and {"per_bridge", "match_soil"} & given:
            raise ValueError(
                "sequence.records runs on every bridge, so leave out motions.per_bridge and "
                "motions.match_soil"
            )
        return self
