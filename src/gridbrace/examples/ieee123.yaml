# The study of Poudyal, Poudel and Dubey (2023), on the stock IEEE 123-node feeder.
name: IEEE 123-node feeder
network:
  file: ieee123
critical_loads:  # ASSUMED: the paper's own feeder is given only in a figure
  weight: 10
  buses: [11, 20, 30, 39, 47, 48, 49, 56, 62, 64, 65, 66, 76, 85, 87, 94, 95, 109, 111, 114]
hazard:
  speeds_ms: {start: 1, stop: 49, step: 1}
  profile:  # from the authors' public data
    distribution: normal
    mean_ms: 15
    sd_ms: 7.5
fragility:
  overhead:  # ASSUMED: drawn through the paper's points, 0.002 at 15 m/s and 0.915 at 40 m/s
    curve: lognormal
    median_ms: 29.14
    beta: 0.231
    per: line
restoration:
  isolation: line
  voltage_pu: [0.95, 1.05]
  ratings: false
  dg_reserve: 0  # as in the paper; the default of 0.03 leaves room for line losses
sampling:
  trials: 1000
  seed: 1
risk:
  alpha: 0.95
  aversion: 0.5
investments:
  dg:
    total_kw: 900
    sites: [39, 56, 66, 85, 95, 250]  # 250 stands in for the paper's bus 122
