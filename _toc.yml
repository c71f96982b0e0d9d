format: jb-book
root: book/index
parts:
  - caption: Foundations
    chapters:
      - file: notebooks/foundations/first_forecast
      - file: notebooks/foundations/tensors
      - file: notebooks/foundations/evaluation
  - caption: Tensor-train RNNs
    chapters:
      - file: notebooks/ttrnn/model
      - file: notebooks/ttrnn/approximation
      - file: notebooks/ttrnn/genz
        sections:
          - file: notebooks/ttrnn/experiments/genz
      - file: notebooks/ttrnn/real_data
        sections:
          - file: notebooks/ttrnn/experiments/real_data
      - file: notebooks/ttrnn/hyperparameters
        sections:
          - file: notebooks/ttrnn/experiments/hyperparameters
      - file: notebooks/ttrnn/lorenz
        sections:
          - file: notebooks/ttrnn/experiments/lorenz
      - file: notebooks/ttrnn/when_it_works
        sections:
          - file: notebooks/ttrnn/experiments/when_it_works
      - file: book/papers/ttrnn
  - caption: Tucker autoregressive networks
    chapters:
      - file: notebooks/tar/linear
        sections:
          - file: notebooks/tar/experiments/linear
      - file: notebooks/tar/sample_complexity
        sections:
          - file: notebooks/tar/experiments/sample_complexity
      - file: notebooks/tar/network
        sections:
          - file: notebooks/tar/experiments/network
      - file: notebooks/tar/real_data
        sections:
          - file: notebooks/tar/experiments/real_data
      - file: notebooks/tar/when_it_works
        sections:
          - file: notebooks/tar/experiments/when_it_works
      - file: book/papers/tar
  - caption: Networks of tensor time series
    chapters:
      - file: notebooks/net3/graph_convolution
      - file: notebooks/net3/tensor_lstm
      - file: notebooks/net3/recovery
        sections:
          - file: notebooks/net3/experiments/recovery
      - file: notebooks/net3/prediction
        sections:
          - file: notebooks/net3/experiments/prediction
      - file: notebooks/net3/ablations
        sections:
          - file: notebooks/net3/experiments/ablations
      - file: notebooks/net3/scalability
        sections:
          - file: notebooks/net3/experiments/scalability
      - file: notebooks/net3/when_it_works
        sections:
          - file: notebooks/net3/experiments/when_it_works
      - file: book/papers/net3
  - caption: Tensor-train DMD
    chapters:
      - file: notebooks/ttdmd/baselines
        sections:
          - file: notebooks/ttdmd/experiments/baselines
      - file: notebooks/ttdmd/method
        sections:
          - file: notebooks/ttdmd/experiments/method
      - file: notebooks/ttdmd/short_term
        sections:
          - file: notebooks/ttdmd/experiments/short_term
      - file: notebooks/ttdmd/long_term
        sections:
          - file: notebooks/ttdmd/experiments/long_term
      - file: notebooks/ttdmd/deep_models
        sections:
          - file: notebooks/ttdmd/experiments/deep_models
      - file: notebooks/ttdmd/when_it_works
        sections:
          - file: notebooks/ttdmd/experiments/when_it_works
      - file: book/papers/ttdmd
  - caption: Temporal slicing networks
    chapters:
      - file: notebooks/tssnet/transform
        sections:
          - file: notebooks/tssnet/experiments/transform
      - file: notebooks/tssnet/benchmark
        sections:
          - file: notebooks/tssnet/experiments/benchmark
      - file: notebooks/tssnet/feature_maps
        sections:
          - file: notebooks/tssnet/experiments/feature_maps
      - file: notebooks/tssnet/input_and_horizon
        sections:
          - file: notebooks/tssnet/experiments/input_and_horizon
      - file: notebooks/tssnet/when_it_works
        sections:
          - file: notebooks/tssnet/experiments/when_it_works
      - file: book/papers/tssnet
  - caption: A model of our own
    chapters:
      - file: notebooks/multiway/model
        sections:
          - file: notebooks/multiway/experiments/model
      - file: notebooks/multiway/league
        sections:
          - file: notebooks/multiway/experiments/league
      - file: notebooks/multiway/published
        sections:
          - file: notebooks/multiway/experiments/published
  - caption: In practice
    chapters:
      - file: notebooks/practice/your_data
      - file: notebooks/practice/shocks
      - file: notebooks/practice/known_future
        sections:
          - file: notebooks/practice/experiments/known_future
      - file: notebooks/practice/own_idea
      - file: notebooks/practice/uncertainty
        sections:
          - file: notebooks/practice/experiments/uncertainty
      - file: notebooks/practice/scaling
      - file: notebooks/practice/scoreboard
        sections:
          - file: notebooks/practice/experiments/scoreboard
      - file: book/choosing
      - file: book/claims
      - file: book/teaching
  - caption: Reference
    chapters:
      - file: book/reference/notation
      - file: book/reference/glossary
      - file: book/reference/installing
      - file: book/reference/commands
      - file: book/reference/experiments
      - file: book/reference/models
      - file: book/reference/known_future
      - file: book/reference/papers
      - file: book/reference/api
      - file: book/reference/tuning
      - file: book/reference/model_files
      - file: book/reference/datasets
      - file: book/reference/formats
      - file: book/reference/calendars
      - file: book/reference/benchmarks
      - file: book/reference/writing
      - file: book/reference/publishing
      - file: book/reference/bibliography
