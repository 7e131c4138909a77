"""The columns and series of a column study, with their units."""

from fe_pipeline.store.entry import TEXT, Field
from fe_pipeline.study import bridge_fields


def _as_for_bridges(*names: str) -> dict[str, Field]:
    return {name: bridge_fields.COLUMNS[name] for name in names}


COLUMNS = {
    **_as_for_bridges("experiment_id"),
    "column_id": Field(TEXT, "name in the design table"),
    **_as_for_bridges("status", "height_m", "diameter_m", "rho_l", "rho_s", "fc_mpa", "fy_mpa"),
    "fu_mpa": Field("MPa", "ultimate stress of the longitudinal bars"),
    **_as_for_bridges("cover_m", "axial_ratio", "fyh_mpa"),
    "target_ductility": Field("1", "amplitude asked for, in yield displacements"),
    "target_cycles": Field("1", "number of cycles asked for, if any"),
    "target_damage_index": Field("1", "damage index to cycle up to, if any"),
    "ductility": Field("1", "amplitude_m / yield_displacement_m"),
    "amplitude_m": Field("m", "amplitude of the cycles"),
    "cycles": Field(
        "1", "cycles before the pushover: analysed, and counted at the last one's rate"
    ),
    "cycles_analysed": Field("1", "cycles that the finite-element model went through"),
    "damage_index": Field("1", "Miner's sum for the worst bar of the base section, after cycles"),
    "damaged_curvature_1_m": Field("1/m", "base curvature at failure in the pushover"),
    "ultimate_curvature_1_m": Field("1/m", "curvature at failure of the intact section"),
    "curvature_ratio": Field("1", "damaged_curvature_1_m / ultimate_curvature_1_m"),
    "ended_by": Field(TEXT, "concrete or steel: which reached its strain limit in the pushover"),
    "residual_bar_strain": Field("1", "of the worst bar as the pushover starts; tension positive"),
    "pushover_direction": Field("1", "+1 or -1: the side that stretches the worst bar"),
    "failure_displacement_m": Field("m", "size of the top's displacement at failure"),
    "yield_curvature_1_m": Field("1/m", "curvature at which the first bar yields in tension"),
    "yield_displacement_m": Field("m", "of the intact column at yield_curvature_1_m"),
    "displacement_capacity_m": Field("m", "of the intact column at failure, or its pushover's end"),
    "eps_cu": Field("1", "size of the strain at which the core crushes"),
    "ductility_capacity": Field(
        "1", "ultimate over yield displacement, by a plastic-hinge formula"
    ),
    "slenderness": Field("1", "height_m / diameter_m"),
    "fy_over_fc": Field("1", "fy_mpa / fc_mpa"),
    "curvature_ductility": Field("1", "ultimate_curvature_1_m / yield_curvature_1_m"),
    **_as_for_bridges("wall_s", "reason", "failure_mode", "model", "engine", "fidelity"),
}

_MEASURED = {
    "displacement_m": ("m", "the top's displacement"),
    "force_kn": ("kN", "lateral force"),
    "curvature_1_m": ("1/m", "the base section's curvature"),
    "bar_strain": ("1", "the worst bar's strain, tension positive,"),
    "core_strain": ("1", "the core's largest strain, compression positive,"),
}
_STAGES = {
    "before_": ("the intact pushover", list(_MEASURED)[:3]),
    "": ("the analysed cycles", list(_MEASURED)),
    "after_": ("the last pushover, which is drawn in the positive direction", list(_MEASURED)),
}
SERIES = {
    prefix + name: Field(_MEASURED[name][0], f"{_MEASURED[name][1]} in {stage}")
    for prefix, (stage, names) in _STAGES.items()
    for name in names
}
