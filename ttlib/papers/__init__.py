"""The five papers' methods as published, one file each, in plain torch.

Layers are ordinary modules, with the batch first. Labels, scaling, training and the book's own
additions are in ``ttlib.models``, whose forecasters are built from these files.
"""
