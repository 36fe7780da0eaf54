# A small town on a hurricane coast. The feeder, the maps and the prices are all MADE UP.
name: A made-up coastal town
model: field
network: {file: coastal}
critical_loads: {names: [clinic, pumps]}
hazard:  # ASSUMED
  averaging: 3s
  events:  # each storm brings its wind and its surge together
    - return_period_years: 2
      footprint: {file: coastal/maps.csv, column: gust_2, unit: m/s}
      flood: {file: coastal/maps.csv, column: depth_2, unit: m}
    - return_period_years: 10
      footprint: {file: coastal/maps.csv, column: gust_10, unit: m/s}
      flood: {file: coastal/maps.csv, column: depth_10, unit: m}
    - return_period_years: 50
      footprint: {file: coastal/maps.csv, column: gust_50, unit: m/s}
      flood: {file: coastal/maps.csv, column: depth_50, unit: m}
    - return_period_years: 100
      footprint: {file: coastal/maps.csv, column: gust_100, unit: m/s}
      flood: {file: coastal/maps.csv, column: depth_100, unit: m}
    - return_period_years: 500
      footprint: {file: coastal/maps.csv, column: gust_500, unit: m/s}
      flood: {file: coastal/maps.csv, column: depth_500, unit: m}
fragility: {calibration: us_hurricanes}
sampling: {trials: 400}
risk: {loss: money}
investments:  # ASSUMED
  budget: 300000
  floodproofing:
    flood wall: {assets: substation, wall_m: 3, cost: 250000}
    platform: {assets: [pad_mount, switchgear, generator], raise_m: 2, cost: 8000}
  hardening:
    projects: auto
    options:
      stronger_poles: {cost_per_km: 60000, buries: false}
      buried_cable: {cost_per_km: 250000, buries: true}
  backup: {loads: critical, cost_per_site: 20000, upkeep_share: 0.03}
