# The defence paper's small case: gridbrace defend --example six-bus
name: Six buses, with assumed storms and costs
currency: million USD
network: {file: six-bus}
transmission:
  routes: six-bus/routes.csv
  wind: {file: six-bus/wind.csv, unit: m/s, averaging: 3s, years: 50}   # ASSUMED
  tower: {averaging: 3s}        # ASSUMED: the default failure rates
  segment: {averaging: 3s}
  points: 3
  kmax: 5
  budget: 400                   # the paper's; every cost and candidate is ASSUMED
  hardening:
    B: {sensitivity_factor: 0.7, cost_per_km: 0.8}
    C: {sensitivity_factor: 0.6, cost_per_km: 1.4}
  candidates:
    - {from_bus: 1, to_bus: 6, x_pu: 0.35, r_pu: 0.1, rating_mw: 60, length_km: 105, region: west, cost: 220}
    - {from_bus: 3, to_bus: 4, x_pu: 0.3, r_pu: 0.08, rating_mw: 60, length_km: 90, region: north, cost: 190}
