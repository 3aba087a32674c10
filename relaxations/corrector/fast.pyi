from relaxations.corrector.factor import dual_of as dual_of
from relaxations.corrector.interface import Correction, Dual
from relaxations.sdp.data import Sdp

def correct(sdp: Sdp, dual: Dual, with_objective: bool) -> Correction: ...
