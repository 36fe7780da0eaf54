network: {file: grid}
transmission:
  regions: {inland: all, coast: [8, 9, 10, 11]}
  wind: {file: wind.csv, unit: m/s, years: 10}
  budget: 300
  hardening:
    braced: {sensitivity_factor: 0.7, cost_per_km: 0.8}
  candidates:
    - {from_bus: 3, to_bus: 4, x_pu: 0.3, rating_mw: 60, length_km: 90, region: inland, cost: 190}
