# The paper's own plan (section VII-B), to be scored:
#   gridbrace expand --example nine-node-paper --set renewables.years=3
extends: nine-node.yaml
name: Nine nodes, with the paper's plan
plan:
  substations: {mw: 50}
  units:
    - {year: 1, bus: 1, unit: WT3}
    - {year: 1, bus: 2, unit: WT2}
    - {year: 1, bus: 4, unit: WT2}
    - {year: 1, bus: 6, unit: WT2}
    - {year: 1, bus: 8, unit: WT3}
    - {year: 2, bus: 2, unit: WT3}
    - {year: 2, bus: 7, unit: WT3}
    - {year: 3, bus: 4, unit: PV2}
    - {year: 3, bus: 5, unit: PV2}
    - {year: 3, bus: 6, unit: PV2}
    - {year: 3, bus: 7, unit: PV2}
    - {year: 3, bus: 8, unit: WT3}
