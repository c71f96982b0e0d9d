transform:
  dataset: sf_traffic
  more_datasets: [exchange_rate, electricity, solar_fl]
benchmark:
  dataset: sf_traffic
  more_datasets: [exchange_rate, electricity, solar_fl]
  series: 10
  lookback: 168
  horizons: [15, 30, 60, 120]
  seeds: [0, 1, 2, 3, 4]
  few_seeds: 2
  rates: [0.001, 0.003, 0.01]
  max_steps: 20000
  trials: 20
feature_maps:
  noises: [0.0, 0.25, 0.5, 0.75]
  max_steps: 20000
  rates: [0.001, 0.003, 0.01]
  seeds: [0, 1, 2, 3, 4]
input_and_horizon:
  dataset: sf_traffic
  more_datasets: [exchange_rate, electricity, solar_fl]
  series: 10
  lookbacks: [32, 64, 128, 256]
  horizons: [15, 30, 60, 120]
  seeds: [0, 1, 2, 3, 4]
  rates: [0.001, 0.003, 0.01]
  max_steps: 20000
  pair_lookback: 168
  pair_seeds: 10
  more_pair_seeds: {electricity: 50}
when_it_works:
  memories: [0.0, 0.5, 0.8, 0.95, 0.99]
  steps: [400, 1600, 6400]
  real: {sf_traffic: 24, electricity: 24, solar_fl: 10}
  seeds: [0, 1, 2, 3, 4]
  rates: [0.0003, 0.001, 0.003]
  max_steps: 40000
