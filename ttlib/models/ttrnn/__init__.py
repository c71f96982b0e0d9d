"""Tensor-train recurrent networks (Yu, Zheng, Anandkumar and Yue). From the paper to the code:

- Eq. 7, the last L hidden states: ``cell.State``.
- Eqs. 8 and 9, a cell and an LSTM driven by a polynomial of them: ``cell.HigherOrderCell``.
- Figure 3, the polynomial's weights as a tensor train: ``transitions.TrainTransition``, evaluated
  by ``ttlib.tensor.polynomial.contract_train``.
- Figure 2, the encoder and the decoder: ``network.EncoderDecoder``.
- The training recipe: ``seq2seq.Seq2Seq.paper``. The forecaster is ``model.TTRNN``.
"""

from ttlib.models.ttrnn.model import TTRNN

__all__ = ["TTRNN"]
