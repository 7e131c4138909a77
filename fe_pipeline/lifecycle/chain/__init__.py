"""The whole chain: from a hazard curve and a bridge's models to its risk, cost and repairs."""

from fe_pipeline.lifecycle.chain.analysis import BridgeLifeCycle, bridge_life_cycle
from fe_pipeline.lifecycle.chain.service import RepairCosts, Service

__all__ = ["BridgeLifeCycle", "RepairCosts", "Service", "bridge_life_cycle"]
