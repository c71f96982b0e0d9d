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
      - file: notebooks/ttrnn/real_data
      - file: notebooks/ttrnn/hyperparameters
      - file: notebooks/ttrnn/lorenz
      - file: book/papers/ttrnn
  - caption: Tucker autoregressive networks
    chapters:
      - file: notebooks/tar/linear
      - file: notebooks/tar/sample_complexity
      - file: notebooks/tar/network
      - file: notebooks/tar/real_data
      - file: book/papers/tar
  - caption: Networks of tensor time series
    chapters:
      - file: notebooks/net3/graph_convolution
      - file: notebooks/net3/tensor_lstm
      - file: notebooks/net3/recovery
      - file: notebooks/net3/prediction
      - file: notebooks/net3/ablations
      - file: notebooks/net3/scalability
      - file: book/papers/net3
  - caption: Tensor-train DMD
    chapters:
      - file: notebooks/ttdmd/baselines
      - file: notebooks/ttdmd/method
      - file: notebooks/ttdmd/short_term
      - file: notebooks/ttdmd/long_term
      - file: notebooks/ttdmd/deep_models
      - file: book/papers/ttdmd
  - caption: Temporal slicing networks
    chapters:
      - file: notebooks/tssnet/transform
      - file: notebooks/tssnet/benchmark
      - file: notebooks/tssnet/feature_maps
      - file: notebooks/tssnet/input_and_horizon
      - file: book/papers/tssnet
  - caption: A model of our own
    chapters:
      - file: notebooks/multiway/model
      - file: notebooks/multiway/league
  - caption: In practice
    chapters:
      - file: notebooks/practice/your_data
      - file: notebooks/practice/uncertainty
      - file: notebooks/practice/scaling
      - file: notebooks/practice/scoreboard
      - file: book/choosing
      - file: book/claims
      - file: book/teaching
  - caption: Reference
    chapters:
      - file: book/reference/notation
      - file: book/reference/glossary
      - file: book/reference/installing
      - file: book/reference/commands
      - file: book/reference/models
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
