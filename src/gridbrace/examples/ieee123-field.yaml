# The IEEE 123-node feeder on a hurricane coast, with real protection, switching and repair.
# The feeder is published data. Its customers, its climate and the prices are ASSUMED.
name: IEEE 123-node feeder on a hurricane coast
model: field
network: {file: ieee123, kw_per_customer: 5}
loads:  # ASSUMED: the largest loads are businesses, and the rest are homes
  - {names: "*", customer_class: residential}
  - {buses: [47, 48, 49, 64, 65, 66, 76], customer_class: business, customers: 4}
critical_loads: {buses: [47, 48], weight: 10}  # ASSUMED
hazard:  # ASSUMED; the peak gust of each storm
  speeds_ms: {start: 11, stop: 71, step: 2}
  profile: {distribution: weibull, shape: 2.5, scale_ms: 28}
  averaging: 3s
  storms_per_year: 1.5
fragility: {calibration: us_hurricanes}  # fitted to outages in nine hurricanes
sampling: {trials: 40}
risk: {loss: money}
investments:  # ASSUMED
  budget: 500000
  switches: {lines: all, cost: 60000, automation_cost: 20000}
  reclosers: {lines: all, cost: 80000}
  backup: {loads: critical, cost_per_kw: 650, cost_per_site: 20000, upkeep_share: 0.03}
  hardening:
    lines: all
    projects: auto
    options:
      stronger_poles: {cost_per_km: 100000, cost_per_project: 10000}
      buried_cable: {cost_per_km: 300000, cost_per_project: 30000}
