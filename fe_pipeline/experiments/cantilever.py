"""A column in the test rig, for column studies and for laboratory validation alike."""

from dataclasses import dataclass

from fe_pipeline.engines import ENGINES
from fe_pipeline.engines.protocol import Engine, Tolerances
from fe_pipeline.experiments.fatigue import FatigueLaw
from fe_pipeline.experiments.fidelity import FIDELITIES
from fe_pipeline.structure.column import Column
from fe_pipeline.structure.model import Model

TYPICAL_AXIAL_RATIO = 0.05


@dataclass(frozen=True)
class Cantilever:
    """A column, with the way it is analysed."""

    column: Column
    fidelity: str = "standard"
    engine: str = "opensees"

    @property
    def model(self) -> Model:
        return self.column.model(self.fidelity)

    @property
    def law(self) -> FatigueLaw:
        assumed = self.column.section.assumed
        return FatigueLaw(assumed.fatigue_coefficient, assumed.fatigue_exponent)

    @property
    def tolerances(self) -> Tolerances:
        """Not from the axial load, which may be nil. The residual holds moments too, in N m."""
        section, height = self.column.section, self.column.height
        force = TYPICAL_AXIAL_RATIO * section.fc * section.area * min(section.diameter, 1.0)
        return FIDELITIES[self.fidelity].tolerances(force, height)

    def new_engine(self, substeps: int = 1) -> Engine:
        return ENGINES[self.engine](self.model, self.tolerances, substeps)
