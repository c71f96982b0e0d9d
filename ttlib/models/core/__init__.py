"""What all models share. Read ``panel`` and ``base`` first: they are enough to write a model.

- ``panel``: the scaled tensors that a model sees.
- ``base``: the contract, and the few methods that a model's author writes.
- ``preparation``: labels, scaling, the seasonal cycle and gaps, on the way in and on the way out.
- ``rolling``: forecasting further than a model does at once, and across gaps.
- ``validation``: holding the latest data back, and scoring forecasts of it.
- ``training``, ``early_stopping``, ``ensembles``, ``randomness``: gradient descent.
- ``trained``, ``neural``, ``skips``: the models that use it.
- ``settings``, ``saving``, ``classes``, ``labels``, ``unit_roots``: small services.
"""
