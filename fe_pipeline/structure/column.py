"""A cantilever column on a fixed base, loaded along y (Kumar 2012, section 2.4.1)."""

from dataclasses import dataclass, replace

from fe_pipeline.structure.integration import hinged, in_halves, lobatto
from fe_pipeline.structure.mesh import MESHES
from fe_pipeline.structure.model import FibreBeam, Model, Node
from fe_pipeline.structure.section import CircularSection


@dataclass(frozen=True)
class Column:
    """`axial_load` is compression, and stays vertical."""

    height: float
    section: CircularSection
    axial_load: float

    def model(self, fidelity: str = "standard") -> Model:
        mesh, section = MESHES[fidelity], self.section
        section = replace(section, axial_ratio=self.axial_load / (section.fc * section.area))
        if section.assumed.hinge == "integration-point":
            stations = in_halves(lobatto(mesh.column_sections))
        else:
            hinge, slip = section.hinge_length(self.height), section.penetration_length
            stations = hinged(hinge / self.height, slip / self.height, both_ends=False)
        base = Node("base", (0.0, 0.0, 0.0), fixed=("x", "y", "z", "rx", "ry", "rz"))
        top = Node("top", (0.0, 0.0, self.height), fixed=("x", "ry", "rz"), weight=self.axial_load)
        return Model(FibreBeam(base, top, section.discretise(mesh.cantilever), stations))
