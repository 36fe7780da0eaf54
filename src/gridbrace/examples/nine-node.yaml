# The variable-generation paper's case: gridbrace expand --example nine-node, and maintain.
# The sizes of units, the limits and the growth are the paper's. All else is ASSUMED.
name: Nine nodes, with assumed weather and costs
network: {file: nine-node}
renewables:
  years: 10
  lolp: 0.01
  voltage_confidence: 0.9
  load: {growth: 0.03, sd_share: 0.1}
  weather:
    wind: {shape: 2, scale_ms: 8.5}
    sun: {a: 0.45, b: 1.6}
    temperature_c: 40
  substation:
    cost_per_mwh: 55
    carbon_per_mwh: 10
    sizes:                # the paper's two are too small once the weather is shared
      - {mw: 45, cost: 4500000}
      - {mw: 50, cost: 5000000}
      - {mw: 60, cost: 6600000}
      - {mw: 70, cost: 8800000}
      - {mw: 80, cost: 11600000}
      - {mw: 90, cost: 15000000}
      - {mw: 110, cost: 22000000}
      - {mw: 130, cost: 30000000}
  units:
    WT1:
      {kind: wind, kw: 1000, cost_per_kw: 2150, cost_per_mwh: 12, carbon_per_mwh: -5,
       maintenance: {shape: 2.5, scale_years: 8, planned_cost: 30000, failure_cost: 150000, planned_h: 48, failure_h: 500}}
    WT2:
      {kind: wind, kw: 2000, cost_per_kw: 2000, cost_per_mwh: 11, carbon_per_mwh: -5,
       maintenance: {shape: 2.5, scale_years: 7.5, planned_cost: 55000, failure_cost: 300000, planned_h: 60, failure_h: 600}}
    WT3:
      {kind: wind, kw: 3000, cost_per_kw: 1900, cost_per_mwh: 10, carbon_per_mwh: -5,
       maintenance: {shape: 2.5, scale_years: 7, planned_cost: 80000, failure_cost: 450000, planned_h: 72, failure_h: 720}}
    PV1:
      {kind: solar, kw: 250, cost_per_kw: 1350, life_years: 25, cost_per_mwh: 6, carbon_per_mwh: -5,
       maintenance: {shape: 1, scale_years: 12, planned_cost: 12000, failure_cost: 20000, planned_h: 8, failure_h: 120}}
    PV2:
      {kind: solar, kw: 500, cost_per_kw: 1250, life_years: 25, cost_per_mwh: 6, carbon_per_mwh: -5,
       maintenance: {shape: 1.8, scale_years: 12, planned_cost: 15000, failure_cost: 45000, planned_h: 8, failure_h: 120}}
