"""What the bundled problems are made of, for your own too. docs/api.md describes each name."""

from rfbench.solver.model.arrays import Array
from rfbench.toolkit.frames import local_cosines, wavelet_basis
from rfbench.toolkit.images import sample_image
from rfbench.toolkit.matlab import MatlabStream
from rfbench.toolkit.operators import causal_convolution, dct, idct, on_arrays, running_sum, sampled, with_spikes
from rfbench.toolkit.series import dictionary
from rfbench.toolkit.signals import blocks, measurement_error, parseval_frame, sample_signal, spikes

__all__ = [
    "Array",
    "MatlabStream",
    "blocks",
    "causal_convolution",
    "dct",
    "dictionary",
    "idct",
    "local_cosines",
    "measurement_error",
    "on_arrays",
    "parseval_frame",
    "running_sum",
    "sample_image",
    "sample_signal",
    "sampled",
    "spikes",
    "wavelet_basis",
    "with_spikes",
]
