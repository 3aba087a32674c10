from relaxations.arrays import Floats
from relaxations.corrector.interface import Dual
from relaxations.sdp.data import Sdp

def dual_of(sdp: Sdp, Y: Floats) -> Dual: ...
