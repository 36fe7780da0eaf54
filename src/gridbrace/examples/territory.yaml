# One budget over two feeders: gridbrace batch --example territory
# To use it as a template, name your own feeders after it.
name: Two bundled feeders, with an assumed climate
batch:
  feeders: [ieee123, ieee33]
  budget: 1000000
hazard:  # ASSUMED
  profile: {distribution: weibull, shape: 2.5, scale_ms: 20}
  speeds_ms: {start: 10, stop: 54, step: 2}
fragility:  # ASSUMED
  overhead: {curve: lognormal, median_ms: 45, beta: 0.2, per: line}
sampling: {trials: 200}
restoration: {effort: quick}    # each feeder is planned at several budgets
investments:  # ASSUMED
  dg: {sites: auto, cost_per_kw: 650}
