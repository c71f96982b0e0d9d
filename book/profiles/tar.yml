linear:
  dataset: us_macro_koop
  origins: 90
sample_complexity:
  series: [9, 25, 36]
  lags: [3, 5, 8]
  ranks: [2, 3]
  replicates: 200
network:
  lengths: [100, 500]
  replicates: 20
  seeds: [0, 1, 2, 3, 4]
  rates: [0.001, 0.003, 0.01, 0.03]
  max_steps: 5000
real_data:
  dataset: us_macro_koop
  more_datasets: [ghg, sf_traffic]
  origins: 90
  seeds: [0, 1, 2, 3, 4]
  fits: 5
  close_seeds: 10
  close_fits: 90
  rates: [0.001, 0.003, 0.01, 0.03]
  hidden_sizes: [1, 4, 16]
  max_steps: 20000
  warm_steps: 2000
when_it_works:
  commons: [0.0, 0.25, 0.5, 0.75, 0.9, 1.0]
  bends: [0.0, 0.25, 0.5, 0.75, 1.0]
  steps: [100, 300, 1000]
  real: [us_macro_koop, ghg, sf_traffic]
  seeds: [0, 1, 2, 3, 4]
  rates: [0.003, 0.01, 0.03]
  max_steps: 40000
  ranks: [[2, 2, 1], [4, 4, 2], [8, 8, 3]]
