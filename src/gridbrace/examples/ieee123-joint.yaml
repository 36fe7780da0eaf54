# One budget across hardening, generators and switches.
extends: ieee123.yaml
name: IEEE 123-node feeder, one budget
investments:  # every price is ASSUMED
  budget: 1500000
  dg: {sites: [39, 56, 66, 85, 95, 250], cost_per_kw: 650, cost_per_site: 20000}
  switches: {lines: all, cost: 10000}
  hardening:
    lines: all
    options:
      strengthen: {cost_per_km: 80000, median_factor: 1.25}
      underground: {cost_per_km: 700000, failure_factor: 0}
