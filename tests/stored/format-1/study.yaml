network: {file: net}
hazard:
  speeds_ms: {start: 20, stop: 60, step: 20}
  profile: {distribution: normal, mean_ms: 28, sd_ms: 9}
fragility:
  overhead: {curve: lognormal, median_ms: 40, beta: 0.3, per: line}
sampling: {trials: 8}
investments:
  budget: 130000
  dg: {sites: [a, b], total_kw: 60}
  hardening: {lines: all, options: {strengthen: {cost_per_km: 80000, median_factor: 1.25}}}
prepare:
  forecast: [{duration_h: 2, gust_ms: 25, direction_deg: 270, spread_deg: 20}]
  ders: [{bus: b, kw: 60}]
