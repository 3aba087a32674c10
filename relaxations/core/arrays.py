"""Names for the array types that kernels take: C-contiguous doubles and C ints."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int32]
Indices = NDArray[np.integer]
