"""A study's protection: the model's devices, the study's, and those that are assumed."""

from gridbrace.case import Case
from gridbrace.network.protection import ProtectionRules


def protection_rules(case: Case) -> ProtectionRules:
    study, assets, fuses = case.study, case.assets, case.study.network.lateral_fuses
    loads = enumerate(case.network.loads)
    return ProtectionRules(
        lateral_fuses=fuses == "assume" or (fuses == "auto" and not assets.has_primary_fuses),
        every_line=study.model == "field" and study.restoration.isolation == "line",
        at_head=frozenset(assets.new_devices),
        sheddable=frozenset(k for k, load in loads if load.name in assets.sheddable),
    )
