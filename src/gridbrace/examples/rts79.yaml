# The defence paper's larger case: gridbrace defend --example rts79
name: RTS-79, with assumed storms and costs
currency: million USD
network: {file: rts79}
transmission:
  rating_scale: 0.6
  routes: rts79/routes.csv
  wind: {file: rts79/wind.csv, unit: m/s, averaging: 3s, years: 50}   # ASSUMED
  tower: {averaging: 3s}        # ASSUMED: the default failure rates
  segment: {averaging: 3s}
  points: 3
  kmax: 7
  gap: 0.01
  budget: 300                   # ASSUMED, as are all costs and the candidates
  hardening:
    B: {sensitivity_factor: 0.7, cost_per_km: 0.15}
    C: {sensitivity_factor: 0.6, cost_per_km: 0.3}
  candidates:
    - {from_bus: 2, to_bus: 8, x_pu: 0.127, r_pu: 0.033, rating_mw: 175, length_km: 53, region: south_east, cost: 55}
    - {from_bus: 6, to_bus: 7, x_pu: 0.192, r_pu: 0.05, rating_mw: 175, length_km: 80, region: south_east, cost: 80}
    - {from_bus: 13, to_bus: 14, x_pu: 0.045, r_pu: 0.006, rating_mw: 500, length_km: 50, region: middle_east, cost: 75}
    - {from_bus: 16, to_bus: 23, x_pu: 0.082, r_pu: 0.011, rating_mw: 500, length_km: 92, region: north_east, cost: 135}
