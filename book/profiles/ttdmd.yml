baselines:
  dataset: imd_tmax
  stride: 1
  regions: [1, 10, 70]
  test_steps: 364
  spacing: 14
  rates: [0.003, 0.01, 0.03]
  max_steps: 20000
  seeds: [0, 1, 2, 3, 4]
method:
  dataset: imd_tmax
  ranks: [25, 70]
  horizon: 344
short_term:
  dataset: imd_tmax
  stride: 1
  test_steps: 364
  spacing: 14
  single: 344
  ranks: [25, 70]
  more_ranks: [[5, 3], [5, 10], [10, 3], [10, 5], [10, 10], [10, 20], [25, 5], [25, 10], [25, 20], [25, 40], [25, 140]]
  convlstm: [4, 32]
  regions: 70
  rates: [0.003, 0.01, 0.03]
  max_steps: 20000
  seeds: [0, 1, 2, 3, 4]
long_term:
  dataset: imd_tmax
  stride: 1
  horizon: 250
  test_steps: 922
  fits: 2
  more_ranks: [[5, 3], [5, 10], [10, 3], [10, 5], [10, 10], [10, 20], [25, 5], [25, 10], [25, 20], [25, 40], [25, 140]]
  spacing: 28
  single: 344
  frames: 15
  ranks: [25, 70]
  rates: [0.003, 0.01, 0.03]
  max_steps: 20000
  seeds: [0, 1, 2, 3, 4]
deep_models:
  dataset: era5_uk
  stride: 2
  horizon: 50
  frames: 12
  test_steps: 222
  more_ranks: [[5, 3], [5, 10], [10, 3], [10, 5], [10, 10], [10, 20], [25, 5], [25, 10], [25, 20], [25, 40], [25, 140]]
  spacing: 7
  ranks: [25, 70]
  rates: [0.003, 0.01, 0.03]
  max_steps: 20000
  seeds: [0, 1, 2, 3, 4]
when_it_works:
  ranks: [1, 2, 4, 8, 16, 32]
  noises: [0.1, 0.5, 1.0, 2.0, 4.0]
  steps: [40, 100, 300]
  real: [imd_tmax, era5_uk, a1b_temperature]
  draws: 20
