"""The text of a new study."""

COMMON = """\
# A gridbrace study. Every value marked ASSUMED is a starting point, not data. Replace it and
# delete its mark: a report names what is still marked.
model: {model}
network:
  file: {file}
{doubts}  # underground: [{line}]  # names or patterns, beyond the cables that the model gives
  # switches: {{manual: [{line}], remote: []}}  # any that the model does not mark
  # protection: {{fuse: [{line}], recloser: []}}  # likewise; 'gridbrace inspect' draws the zones
critical_loads:
  weight: 10  # ASSUMED: a critical kW counts ten times
  buses: []  # hospitals, water, shelters
{hazard}fragility:
  {fragility}
sampling: {sampling}
"""
SAMPLING = "{{trials: {trials}, seed: 1}}  # storms at each speed"
MODELS = {
    "field": "field  # real protection, switching and repair",
    "paper": "paper  # a failed line isolates itself, and every load has a switch",
    "meshed": "paper  # the field model needs a radial network",
}
ASSUMED_HAZARD = """\
hazard:  # a storm's peak gust, in m/s; 'init --tracks FILE --site LAT,LON' fits your own
  speeds_ms: {start: 11, stop: 59, step: 1}
  profile: {distribution: weibull, shape: 2.5, scale_ms: 25}  # ASSUMED: a severe climate
  averaging: 3s
"""
FREQUENCY = """\
  storms_per_year: 1  # ASSUMED
  # events: [{return_period_years: 100, flood: {file: depth.tif, unit: ft}}]  # floods, on top
"""
FITTED_HAZARD = """\
hazard:  # tropical cyclones only, at {site}: 1-minute means, which are converted to gusts
  climate: {folder}
"""
CALIBRATED = """\
# Fitted to hurricane outages in the US South, with storms' own factors and slow repairs.
  calibration: us_hurricanes  # ASSUMED to hold here; 'gridbrace calibrate' fits your own"""
PER_SPAN = (
    "overhead: {curve: lognormal, median_ms: 60, beta: 0.2, averaging: 3s}  # ASSUMED; by span"
)
PER_LINE = (
    "overhead: {curve: lognormal, median_ms: 45, beta: 0.2, averaging: 3s, per: line}"
    "  # ASSUMED; no lengths are known"
)
PAPER = """\
restoration:
  isolation: line  # ASSUMED: a failed line isolates itself; 'devices' darkens its whole section
risk: {{alpha: 0.95, aversion: 0.5}}  # aversion 0 weighs the average storm, 1 only the worst 5%
investments:
  dg:
    total_kw: {total_kw:g}  # ASSUMED: a fifth of the load
    cost_per_kw: 650  # ASSUMED
    sites: [{sites}]  # ASSUMED: buses with much load behind much line
"""
FIELD = """\
recovery:
  crews: auto  # ASSUMED: one for each 2,000 customers, and outside help after a day
  repairs:  # of one failed span; a calibration stretches the hours in a large storm
    primary: {{hours: 5, cost: 2500}}  # ASSUMED
    service: {{hours: 1.5, cost: 500}}  # ASSUMED
risk:
  loss: money  # what a plan minimises; kW, MWh and customer-hours are reported too
  alpha: 0.95
  aversion: 0.5  # 0 weighs the average storm, 1 only the worst 5%
investments:  # the budget and every price are ASSUMED
  budget: {budget:.0f}
  years: 1  # the budget comes in so many equal yearly parts
  backup: {{loads: critical, cost_per_kw: 650, cost_per_site: 20000, upkeep_share: 0.03}}
  dg:  # microgrids
    sites: [{sites}]  # ASSUMED: buses with much load behind much line
    cost_per_kw: 800
    cost_per_site: 100000
    upkeep_share: 0.03  # of the price, each year
    fuel_cost_per_kwh: 0.3
  switches: {{lines: all, cost: 60000, automation_cost: 20000}}
  reclosers: {{lines: all, cost: 80000}}
"""
HARDENING = """\
  hardening:
    lines: all
    projects: auto  # connected stretches of primary line, by lateral and between devices
    options:  # their effects are those seen on FPL's main lines in Irma
      stronger_poles: {{cost_per_km: 100000, cost_per_project: 10000, failure_factor: 0.68}}
      buried_cable: {{cost_per_km: 300000, cost_per_project: 30000, failure_factor: 0.12}}
"""
