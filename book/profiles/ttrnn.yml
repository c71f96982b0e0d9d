genz:
  trajectories: 10000
  horizon: 30
  settling: 8
  maps: [oscillatory, gaussian]
  max_steps: 80000
  strided_steps: 40000
  rates: [0.001, 0.003]
  seeds: [0, 1, 2, 3, 4]
real_data:
  dataset: la_traffic
  horizon: 216
  more_datasets: {sf_traffic: 18, ushcn: 300}
  lookbacks: {sf_traffic: 5}
  steps: 50000
  series: 15
  lookback: 60
  origins: 100
  layers: 2
  stride: 1
  max_steps: 40000
  strided_steps: 40000
  learning_rate: 0.01
  rates: [0.001, 0.003, 0.01]
  seeds: [0, 1, 2, 3, 4]
hyperparameters:
  dataset: la_traffic
  horizon: 67
  more_datasets: {ushcn: 360}
  steps: 50000
  series: 15
  lookback: 60
  stride: null
  ranks: [2, 4, 8, 16]
  lags: [2, 4, 5, 6]
  lag_horizons: [12, 84, 156, 228]
  sizes: [10000, 30000, 90000]
  max_steps: 80000
  learning_rate: 0.01
  rates: [0.001, 0.003, 0.01]
  seeds: [0, 1, 2, 3, 4]
lorenz:
  trajectories: 10000
  horizons: [20, 40, 60, 80]
  cell_horizon: 45
  size: 7200
  attractor_horizon: 60
  layers: 2
  max_steps: 40000
  strided_steps: 40000
  learning_rate: 0.01
  rates: [0.001, 0.003, 0.01]
  seeds: [0, 1, 2, 3, 4]
when_it_works:
  shares: [0.0, 0.1, 0.3, 0.6, 0.9]
  runs: [200, 1000, 5000]
  real: [la_traffic, sf_traffic, ushcn]
  seeds: [0, 1, 2, 3, 4]
  rates: [0.003, 0.01, 0.03]
  max_steps: 40000
