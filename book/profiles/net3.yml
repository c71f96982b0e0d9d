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
  synergy_only: [na_climate]
  more_shares: [0.1, 0.5]
  hidden_share: 0.3
  rhos: [0.1, 0.4]
  max_steps: 20000
  series_per_update: 1600
  rates: [0.003, 0.01]
  seeds: [0, 1, 2, 3, 4]
  more_seeds: [0, 1]
  pair_seeds: 30
scalability:
  ratios: [0.2, 0.4, 0.6, 0.8, 1.0]
  windows: 3
  seeds: [0, 1, 2, 3, 4]
when_it_works:
  spreads: [0.0, 0.33, 0.67, 1.0]
  gaps: [0.25, 0.5]
  steps: [50, 200, 800]
  real: [motes, soil, na_climate]
  seeds: [0, 1, 2, 3, 4]
  rates: [0.003, 0.01, 0.03]
  max_steps: 40000
