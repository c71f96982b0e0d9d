recovery:
  dataset: motes
  more_datasets: [soil, na_climate, la_traffic]
  steps: null
  shares: [0.1, 0.3, 0.5]
  more_shares: [0.3]
  max_steps: 20000
  batch_size: null
  rates: [0.003, 0.01, 0.03]
  iterations: 20
  seeds: [0, 1, 2, 3, 4]
prediction:
  dataset: soil
  more_datasets: [motes, na_climate, la_traffic]
  steps: null
  max_steps: 20000
  batch_size: null
  rates: [0.003, 0.01, 0.03]
  iterations: 20
  aided_rivals: [soil]
  whole_budget: [soil, motes, na_climate, la_traffic]
  seeds: [0, 1, 2, 3, 4]
ablations:
  dataset: motes
  more_datasets: [soil, na_climate, la_traffic]
  steps: null
  rhos: [0.1, 0.4]
  max_steps: 100
  series_per_update: 1600
  seeds: [0, 1, 2]
  more_seeds: [0, 1, 2]
scalability:
  windows: 3
  seeds: [0, 1, 2, 3, 4]
