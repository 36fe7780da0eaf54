# How the number of scenarios matters, as in Poudyal, Poudel and Dubey (2023).
# Run: gridbrace sweep --example planning-scenarios
extends: ieee123.yaml
name: The planning paper's scenario counts
risk: {alpha: 0.95, aversion: 0}
sweep:
  vary:
    sampling.scenarios: [7, 21, 49, 98, 147]
  replications: 10
