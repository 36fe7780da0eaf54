# The study of Bahrami et al. (2022). Run: gridbrace prepare --example ieee33
name: 33-bus feeder before a storm
network:
  file: ieee33
critical_loads:
  buses: [1, 2, 4, 15, 18, 21, 30]
  weight: 10  # ASSUMED equal, with flat load: the paper's priorities and profiles are not given
fragility:  # ASSUMED
  overhead: {curve: lognormal, median_ms: 80, beta: 0.2, per: line, averaging: 3s}
  classes:
    weak: {curve: lognormal, median_ms: 50, beta: 0.2, per: line, averaging: 3s}
  assign: {7-8: weak, 18-33: weak}  # the two that the paper finds weak with no trees
trees:
  file: ieee33/trees.csv
  line_height_m: 10.5
  break_fraction: 0.6
  branch_fault_share: 0.3
  species:
    spruce: {uproot_ms: 37, snap_ms: 46}  # its curves are gridbrace's ASSUMED ones
prepare:
  forecast:
    - {duration_h: 1, gust_ms: 35, direction_deg: 259, spread_deg: 22}
    - {duration_h: 1, gust_ms: 47, direction_deg: 259, spread_deg: 22}
    - {duration_h: 1, gust_ms: 40, direction_deg: 259, spread_deg: 22}
  threshold: 0.25
  upstream: lost
  switches: every_line
  ders:  # sites ASSUMED
    - {bus: 3, kw: 100, kvar: 60}
    - {bus: 12, kw: 100, kvar: 60}
    - {bus: 20, kw: 100, kvar: 60}
    - {bus: 27, kw: 100, kvar: 60}
sweep:  # the paper's sensitivity studies. Run: gridbrace sweep --example ieee33
  cases:
    as given:
    pivot as printed: {trees.pivot: printed}
    break fraction 0: {trees.break_fraction: 0}
    break fraction 1: {trees.break_fraction: 1}
    trees 3 m nearer: {trees.distance_change_m: -3}
    1 interval:
      prepare.forecast:
        - {duration_h: 3, gust_ms: 47, direction_deg: 259, spread_deg: 22}
    6 intervals:
      prepare.forecast:
        - {duration_h: 0.5, gust_ms: 32, direction_deg: 259, spread_deg: 22}
        - {duration_h: 0.5, gust_ms: 35, direction_deg: 259, spread_deg: 22}
        - {duration_h: 0.5, gust_ms: 40, direction_deg: 259, spread_deg: 22}
        - {duration_h: 0.5, gust_ms: 47, direction_deg: 259, spread_deg: 22}
        - {duration_h: 0.5, gust_ms: 40, direction_deg: 259, spread_deg: 22}
        - {duration_h: 0.5, gust_ms: 39, direction_deg: 259, spread_deg: 22}
    12 intervals:
      prepare.forecast:
        - {duration_h: 0.25, gust_ms: 32, direction_deg: 259, spread_deg: 22}
        - {duration_h: 0.25, gust_ms: 25, direction_deg: 259, spread_deg: 22}
        - {duration_h: 0.25, gust_ms: 35, direction_deg: 259, spread_deg: 22}
        - {duration_h: 0.25, gust_ms: 30, direction_deg: 259, spread_deg: 22}
        - {duration_h: 0.25, gust_ms: 38, direction_deg: 259, spread_deg: 22}
        - {duration_h: 0.25, gust_ms: 40, direction_deg: 259, spread_deg: 22}
        - {duration_h: 0.25, gust_ms: 47, direction_deg: 259, spread_deg: 22}
        - {duration_h: 0.25, gust_ms: 43, direction_deg: 259, spread_deg: 22}
        - {duration_h: 0.25, gust_ms: 40, direction_deg: 259, spread_deg: 22}
        - {duration_h: 0.25, gust_ms: 35, direction_deg: 259, spread_deg: 22}
        - {duration_h: 0.25, gust_ms: 38, direction_deg: 259, spread_deg: 22}
        - {duration_h: 0.25, gust_ms: 39, direction_deg: 259, spread_deg: 22}
    uncertain load: {prepare.scenarios: {count: 200, keep: 10, error: 0.1}}
    uncertain load, two mobile units:
      prepare.scenarios: {count: 200, keep: 10, error: 0.1}
      prepare.mobile:  # sites ASSUMED
        - {kw: 20, kvar: 15, sites: [4, 15, 18, 28, 29]}
        - {kw: 20, kvar: 15, sites: [4, 15, 18, 28, 29]}
