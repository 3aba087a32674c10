import numpy as np
from numpy.typing import NDArray

from relaxations.core.arrays import Floats, Ints

WIDTH: int

def entries(cliques: Ints) -> tuple[NDArray[np.int64], Ints, Floats]: ...
def violated(moments: Floats, seeds: Ints, known: Ints, tries: int, least: float, salt: int) -> tuple[Ints, Floats]: ...
