# After the 123-bus case of Bahrami et al. (2022). Run: gridbrace prepare --example ieee123-storm
extends: ieee123.yaml
name: IEEE 123-node feeder before a storm
hazard:
investments:
fragility:  # ASSUMED
  overhead: {curve: lognormal, median_ms: 80, beta: 0.2, per: line, averaging: 3s}
restoration: {dg_reserve: 0.03}
trees: ieee123/trees.csv
prepare:
  forecast:
    - {duration_h: 1, gust_ms: 35, direction_deg: 259, spread_deg: 22}
    - {duration_h: 1, gust_ms: 47, direction_deg: 259, spread_deg: 22}
    - {duration_h: 1, gust_ms: 40, direction_deg: 259, spread_deg: 22}
  switches: every_line
  ders:  # sites ASSUMED
    - {bus: 21, kw: 100, kvar: 60}
    - {bus: 44, kw: 100, kvar: 60}
    - {bus: 60, kw: 100, kvar: 60}
    - {bus: 86, kw: 100, kvar: 60}
    - {bus: 105, kw: 100, kvar: 60}
sweep:  # the paper's four storms. Run: gridbrace sweep --example ieee123-storm
  cases:
    peak 36 m/s:
      prepare.forecast:
        - {duration_h: 1, gust_ms: 29, direction_deg: 259, spread_deg: 22}
        - {duration_h: 1, gust_ms: 36, direction_deg: 259, spread_deg: 22}
        - {duration_h: 1, gust_ms: 34, direction_deg: 259, spread_deg: 22}
    peak 38 m/s:
      prepare.forecast:
        - {duration_h: 1, gust_ms: 29, direction_deg: 259, spread_deg: 22}
        - {duration_h: 1, gust_ms: 38, direction_deg: 259, spread_deg: 22}
        - {duration_h: 1, gust_ms: 34, direction_deg: 259, spread_deg: 22}
    peak 47 m/s:
    peak 51 m/s:
      prepare.forecast:
        - {duration_h: 1, gust_ms: 39, direction_deg: 259, spread_deg: 22}
        - {duration_h: 1, gust_ms: 51, direction_deg: 259, spread_deg: 22}
        - {duration_h: 1, gust_ms: 44, direction_deg: 259, spread_deg: 22}
