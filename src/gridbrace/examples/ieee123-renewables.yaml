# Wind and solar on the 123-node feeder, at any of its 85 loaded buses: gridbrace expand.
# The result can be handed to: gridbrace assess --plan.
extends: ieee123.yaml
name: IEEE 123-node feeder, with assumed weather and costs
renewables:  # ASSUMED
  years: 10
  gap: 0.01
  load: {growth: 0.03, sd_share: 0.1, correlation: 0.3}
  weather:
    wind: {shape: 2, scale_ms: 8}
    sun: {a: 0.45, b: 1.6}
    temperature_c: 40
  substation:
    cost_per_mwh: 90
    sizes: [{mw: 4, cost: 0}, {mw: 5, cost: 700000}, {mw: 6, cost: 1200000}, {mw: 7.5, cost: 2000000}]
  units:
    WT50: {kind: wind, kw: 50, cost_per_kw: 2500, cost_per_mwh: 15, availability: 0.97}
    WT100: {kind: wind, kw: 100, cost_per_kw: 2250, cost_per_mwh: 14, availability: 0.97}
    WT250: {kind: wind, kw: 250, cost_per_kw: 2000, cost_per_mwh: 13, availability: 0.97}
    PV25: {kind: solar, kw: 25, cost_per_kw: 1600, life_years: 25, cost_per_mwh: 6}
    PV100: {kind: solar, kw: 100, cost_per_kw: 1400, life_years: 25, cost_per_mwh: 6}
