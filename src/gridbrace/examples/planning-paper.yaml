# The experiments of Poudyal, Poudel and Dubey (2023). Run: gridbrace sweep --example planning-paper
extends: ieee123.yaml
name: The planning paper's experiments
sweep:
  vary:
    risk.aversion: [0, 0.5, 1]
  cases:
    as built:
    hardened:
      fragility.hardened: &hardened  # ASSUMED: a seeded random choice, and its effect
        lines: [l8, l15, l17, l26, l32, l48, l57, l60, l63, l72, l83, l97, l101, l107, l118]
        median_factor: 1.25
    hardened, 1,500 kW:
      fragility.hardened: *hardened
      investments.dg.total_kw: 1500
    hardened, nine sites:
      fragility.hardened: *hardened
      investments.dg.sites: [27, 39, 47, 56, 66, 85, 95, 114, 250]
