"""The tables of a study file."""

from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from fe_pipeline.engines import ENGINES
from fe_pipeline.errors import suggest
from fe_pipeline.execution.settings import ExecutionSettings
from fe_pipeline.motions import MotionSettings
from fe_pipeline.settings import Settings
from fe_pipeline.structure.assumption_table import AssumptionSettings
from fe_pipeline.structure.assumptions import NAMED_MODELS


class DesignSettings(Settings):
    table: str | None = None
    space: str | None = None
    size: Annotated[int, Field(ge=1)] | None = None
    model: str | None = None

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.table is None) == (self.space is None):
            raise ValueError("give either table, or space and size")
        if self.space is not None and self.size is None:
            raise ValueError("space needs a size, the number of designs to sample")
        if self.table is not None and (self.size or self.model):
            raise ValueError("size and model go with space; a table is used whole")
        return self


def known_engine(name: str) -> str:
    if name not in ENGINES:
        raise ValueError(f"there is no engine '{name}' in this release; {suggest(name, ENGINES)}")
    return name


class AnalysisSettings(Settings):
    model: Literal["kumar-2012", "validated"] = "kumar-2012"
    fidelity: Literal["standard", "reference"] = "standard"
    engine: Annotated[str, AfterValidator(known_engine)] = "opensees"


class BridgeAnalysisSettings(AnalysisSettings):
    pushover_direction: Literal["peak", "positive", "opposite"] = "peak"


class StudySettings(Settings):
    """What every kind of study has. `structure` is what it tests."""

    structure: ClassVar[str] = "bridge"
    kind: str = "bridge"
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 1
    design: DesignSettings
    analysis: AnalysisSettings = AnalysisSettings()
    assumptions: AssumptionSettings = AssumptionSettings()
    execution: ExecutionSettings = ExecutionSettings()

    @model_validator(mode="before")
    @classmethod
    def _start_from_the_named_model(cls, data: Any) -> Any:
        try:
            name = data.get("analysis", {}).get("model", "kumar-2012")
            named = NAMED_MODELS[cls.structure][name]
            return data | {"assumptions": named | data.get("assumptions", {})}
        except (AttributeError, KeyError, TypeError):
            return data  # the fields' own checks say what is wrong


class BridgeStudySettings(StudySettings):
    motions: MotionSettings = MotionSettings()
    analysis: BridgeAnalysisSettings = BridgeAnalysisSettings()


_Ductility = Annotated[float, Field(gt=0, le=30)]
_Cycles = Annotated[int, Field(ge=0, le=2000)]
_Damage = Annotated[float, Field(gt=0, lt=1)]


class DuctilityRange(Settings):
    min: _Ductility
    max: _Ductility

    @model_validator(mode="after")
    def _is_open(self) -> Self:
        if self.min >= self.max:
            raise ValueError("min must be below max; for one amplitude, give a number")
        return self


class LoadingSettings(Settings):
    ductility: _Ductility | tuple[_Ductility, ...] | DuctilityRange = DuctilityRange(min=2, max=4)
    capacity_share: Annotated[float, Field(gt=0, le=1)] | None = None
    cycles: _Cycles | tuple[_Cycles, ...] | None = None
    damage_index: _Damage | tuple[_Damage, ...] | None = None
    max_cycles: Annotated[int, Field(ge=3, le=2000)] | None = None

    @model_validator(mode="after")
    def _one_way_to_stop(self) -> Self:
        if (self.cycles is None) == (self.damage_index is None):
            raise ValueError("give either cycles, or the damage_index to cycle up to")
        if self.cycles is not None and self.max_cycles is not None:
            raise ValueError("max_cycles goes with damage_index; given cycles are all analysed")
        for name, values in self:
            if isinstance(values, tuple) and (not values or len(set(values)) < len(values)):
                raise ValueError(f"{name} needs one or more values, all different")
        return self


class ColumnStudySettings(StudySettings):
    structure: ClassVar[str] = "column"
    loading: LoadingSettings

    @model_validator(mode="before")
    @classmethod
    def _leave_rupture_to_the_protocol(cls, data: Any) -> Any:
        """A bar that broke by a rule of its own would leave strains that mean nothing."""
        if not isinstance(data, dict) or not isinstance(data.get("assumptions", {}), dict):
            return data
        return data | {"assumptions": {"bars_fracture": False} | data.get("assumptions", {})}

    @field_validator("assumptions")
    @classmethod
    def _bars_stay_whole(cls, assumed: Any) -> Any:
        if assumed.bars_fracture:
            raise ValueError("bars_fracture must be false: a column study finds rupture from DI")
        return assumed
