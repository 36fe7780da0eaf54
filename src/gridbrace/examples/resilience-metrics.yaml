# The comparison of Poudel, Dubey and Bose (2020). Run: gridbrace sweep --example resilience-metrics
extends: ieee123.yaml
name: Base, smart and robust networks
fragility:  # the paper's kind of curve; its values are ASSUMED
  overhead: {curve: ramp, normal_probability: 0.0005, critical_ms: 20, collapse_ms: 70, per: line}
risk: {loss: mwh, alpha: 0.95}
recovery:
  crews: 0  # the paper leaves out repair
  horizon_h: 24  # ASSUMED: one horizon for all three
  switching: false
sweep:
  run: assess
  vary:
    hazard.profile: [extreme, high, normal]  # illustrative: the paper gives only a figure
  cases:
    base:
    smart: &smart
      recovery.switching: true
      recovery.assessment_factor: 0.8
      network.switches.remote: sw*
      plan.dg_kw: {250: 300, 450: 300, 95: 300}  # sizes ASSUMED
    smart, 95 moved to 48:
      <<: *smart
      plan.dg_kw: {250: 300, 450: 300, 48: 300}
    robust:
      fragility.hardened:  # ASSUMED: a seeded random choice, and its effect
        lines: [l8, l12, l15, l17, l26, l32, l48, l57, l60, l63, l72, l83, l97, l101, l107, l118]
        median_factor: 1.25
