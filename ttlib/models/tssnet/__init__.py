"""The temporal-slicing stack network (Ong, Qiao and Jadav). From the paper to the code:

- Section III-C, the number of slices: ``ttlib.tensor.slicing.slice_count``.
- Algorithm 1, the stack of slices: ``ttlib.tensor.slicing.slice_stack``.
- Section III-D, the convolutions and pooling: ``network.SliceNetwork.maps``; and the two dense
  layers: ``network.SliceNetwork.forward``.
- Sections III-E and III-F, the loss and the training recipe: ``model.TSSNet.paper``.
"""

from ttlib.models.tssnet.model import TSSNet

__all__ = ["TSSNet"]
