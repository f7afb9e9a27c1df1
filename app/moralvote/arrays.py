"""The types of the package's arrays.

This imports numpy, which the service does without until a request needs it. Import it only from
modules that import numpy anyway.
"""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]
Booleans = NDArray[np.bool_]
