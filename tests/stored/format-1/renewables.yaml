network: {file: net}
renewables:
  years: 2
  samples: 1000
  weather: {wind: {shape: 2, scale_ms: 8}}
  substation: {cost_per_mwh: 90, sizes: {mw: 2, cost: 0}}
  units:
    turbine:
      kind: wind
      kw: 50
      cost_per_kw: 2000
      maintenance: {shape: 2.5, scale_years: 8, planned_cost: 900, failure_cost: 4500, planned_h: 48, failure_h: 500}
