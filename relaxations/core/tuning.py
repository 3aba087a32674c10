"""The numbers that steer effort: shares of work, estimates of work, and the sizes up to which a method is tried.

None of them bears on whether a bound holds. A constant that does stays beside its algorithm, as do the tolerances and
inner settings of a numerical method, and the count of a step's own operations.

Work is counted, not timed, so that a search is the same in every run. Its unit is about a microsecond of a fast core.
"""

from typing import NamedTuple


class Share(NamedTuple):
    """The terms of a `WorkBudget`."""

    least: float
    """The step may always take this multiple of the other work, so that it can show when it starts to earn."""
    bonus: float = 0.0
    """The further multiple that it may take while it always succeeds."""
    opening: float = 0.0
    """What it may spend before it has earned anything."""
    saved_uses: float | None = None
    """It can save up for this many uses; None sets no limit."""


# Setting up

POLL_TERMS = 4096
"""A pass over a program looks at the clock after this many terms."""
MAX_LATE_PROOF_TERMS = 100_000
"""With more terms and factors, checking a point takes too long to start once the time is up."""
PROOF_POLL_WORK = 20_000
"""In the checker's units: checking a point looks at the clock after each such stretch."""
PROOF_LATE_STRETCHES = 5
"""It is given up after this many past the time limit."""


# Presolve

PRESOLVE_ROUNDS = 12
PRESOLVE_TERMS = 200_000
PRESOLVE_TERMS_PER_TERM = 20
"""Substitutions may form `PRESOLVE_TERMS` terms, and this many for each of the form's."""
PARTS_BEFORE_BATCHING = 500
PART_BATCH_VARIABLES = 4
"""Tiny components share a part of at most this many variables, as long as `PARTS_BEFORE_BATCHING` parts are left."""
PART_GAP_GROWTH = 1.05
"""The gap allowed to each part is widened only by this factor or more, since each change means a sweep of its boxes."""
FINITE_GAP_TURN = 4
"""While some part has an infinite gap, one node in this many goes to the others."""
EXPAND_MAX_TERMS = 1000
EXPAND_MAX_GROWTH = 4
"""A definition is multiplied out if that forms at most `EXPAND_MAX_TERMS` terms, or this many for each one written."""
EXPAND_MAX_DEGREE = 8
"""And none of a higher degree."""
EXPAND_BESIDE_FUNCTIONS = 6
"""In a problem with functions, only `EXPAND_MAX_GROWTH` counts for a definition in more variables."""
DIVISION_MAX_STEPS = 50
"""In looking whether a divisor cancels."""
COMMON_FACTOR_MAX_MONOMIALS = 40
COMMON_FACTOR_WORK = 5000
"""In looking whether a part of it does."""
ENTROPY_REMAINDER = 0.1
"""The sum that multiplies `log x` is taken for a multiple of x if that leaves at most this part of it."""
CENTRE_OFFSET = 64
"""A variable is centred if it lies this many times its width from 0."""
CENTRE_CURVED_WEIGHT = 3
"""As evidence for a centre, a product counts as much as this many bounds or linear rows."""
CENTRE_ROUNDS = 3
CENTRE_SWEEPS = 4
CENTRE_MAX_BITS = 400
CENTRE_ELIMINATION_WORK = 5000
"""For centres that only several rows together determine."""
TAIL_MAX_TANGENTS = 200
TAIL_SLOPE_MARGIN = 4
TAIL_STEPS = 400
PINNED_RATIO = 10**8
"""A range this many times narrower than its value, or than its terms suggest, is taken for a point."""
SCALE_RANGE = 10**4
"""A variable, or a row for the finder, is scaled if its size is beyond this, or below the reciprocal."""
SCALE_FAR_RANGE = 10**30
"""The same for the search's rows, which only need room within the doubles' range."""
SCALE_BOUND_WEIGHT = 0.02
"""As evidence for a variable's size, a bound counts this much against a term."""
SCALE_MAX_ITERATIONS = 200


# Presolve for integers, magnitudes and cones

BALANCE_WORK = 50_000
BALANCE_MAX_MULTIPLIED_TERMS = 5000
"""In the search for equalities that contradict each other."""
DIVISIBILITY_WIDTH = 8
DIVISIBILITY_WORK = 50_000
"""Equalities are searched for a contradiction if they hold integers with a range this wide, and for this many terms."""
LATTICE_WIDTH = 500
"""Integers with a range this wide are changed so that an equality holds only one."""
LATTICE_STEPS = 100
LATTICE_WORK = 100_000
"""Each step of that costs the problem's terms."""
PRESOLVE_MIN_BINARIES = 8
"""With fewer, the search tries their values as fast as presolve would."""
COEFFICIENT_LEAST_GAIN = 0.02
PROBING_LEAST_GAIN = 0.05
"""The part of a big M, or of a range, that must go."""
PROBING_WORK = 1_500_000
"""In terms propagated."""
SHAVING_WIDTH = 4
"""The ends of a general integer are probed if its range is no wider."""
PROBING_MAX_TERMS = 12
"""Of a row whose big M probing tries to lower."""
MAGNITUDES_MAX_VARIABLES = 15
"""Absolute values are spelled by squares if together they hold at most this many variables, and outnumber them."""
CONE_MIN_SIZE = 7
"""With fewer variables, the search is over before the solver that places the tangents would have been loaded."""
CONE_MAX_VARIABLES = 150
CONE_MAX_TERMS = 50_000
"""In one cone, and in the convex program that places the tangents."""


# Propagation and branching

PROPAGATION_SWEEPS = 12
"""Passes over the rows in one propagation."""
ROOT_PROPAGATIONS = 8
"""The root is propagated again while its bound rises."""
PROPAGATION_LEAST_GAIN = 0.01
"""Of a side's width: propagation drops a smaller step."""
RELAX_AGAIN_WIDTH = 0.8
"""Once a side is down to this part of its width, relaxing again promises more than a split."""
BRANCHING_PULL = 0.25
"""How far a split moves from the middle of a side towards the relaxation's point."""
BRANCHING_WIDTH_POWER = 1.5
FUNCTION_WIDTH_POWER = 0.5
"""A variable's violation is weighted by this power of the part of its first width that is left; by the second where
there are functions other than reciprocals.
"""
WHOLE_POINT_STEPS = 1e10
"""A row in integers is evaluated exactly where they are fixed, if a term can be this many times its least step."""
OUTWARD_FIRST_STEP = 10.0
"""The first finite piece of an infinite side ends here."""
OUTWARD_LIMIT = 1e40
"""An infinite side that starts out here is not split again."""
OUTWARD_PROBES = 12
"""Infinite sides that are tried by propagation before one is split."""
OUTWARD_PATIENCE = 5000
"""This many splits may pass while neither the bound of the infinite boxes nor the cutoff moves."""
NODES_AFTER_STALL = 2000
"""Once a box is stuck the gap cannot close, unless a better point turns up; this many more nodes look for one."""


# Feasible points

FIRST_POINT_SHARE = Share(1.2)
"""For local search, until a point is known."""
BETTER_POINT_SHARE = Share(0.2, bonus=1.2)
"""From then on."""
BESIDE_PLUNGES_SHARE = Share(0.1, bonus=0.7)
"""Or this, where the sparse LP plunges to whole points by itself."""
PROMISE_AFTER_FAILURE = 0.7
"""Each search that finds nothing multiplies the bonus by this; a better point restores it."""
CANDIDATE_DIGITS = 14, 9, 6, 4
CANDIDATE_MAX_VARIABLES = 50
FINDER_WORK_UNIT = 3
"""The finder counts in units of this much work, and so do the other amounts in this section."""
FINDER_POLL_WORK = 10_000.0
"""Between looks at the clock."""
FINDER_MAX_REMEMBERED = 10_000
"""Points whose proofs failed, kept so as not to try them again."""
FINDER_QUICK_ATTEMPTS = 2
"""At proving a relaxation's point as it stands, once there is an incumbent."""
FUNCTION_PROOF_WORK = 20
"""For the exact enclosure of one function's value."""
COMPOSED_DEFINITIONS_PER_VARIABLE = 2
"""With more quotients and roots than this, points are sought in the model's variables alone."""
COMPOSED_MAX_POLISHED = 150
"""Variables, the named ones included, up to which the barrier solver polishes the best point in a box."""
MULTISTART_MAX_STEPS = 3000
"""Of one descent. The valley of an ill-conditioned fit takes many."""
MULTISTART_SAMPLES = 24
"""Along one axis."""
MULTISTART_OPENING_WORK = 300
MULTISTART_OPENING_WORK_PER_TERM = 5
"""Spent before the first box, unless..."""
MULTISTART_ENOUGH_HITS = 3
"""...this many fresh starts have ended at the best value."""
BARRIER_MAX_STEPS = 300
BARRIER_MAX_ROUNDS = 3
BARRIER_POLL_WORK = 5000.0
BARRIER_MAX_DENSE = 150
"""With more free variables, the barrier solver tries a sparse factorisation."""
SPARSE_MAX_SQUARED_ROW = 8
"""A row with more free variables borders the Hessian."""
SPARSE_MAX_SLOTS = 2**21
SPARSE_MAX_FLOPS = 1e9
"""With a larger Hessian, or a dearer factorisation, local search moves the variables block by block."""
LOCAL_MAX_ORDER = 500
"""Of a dense Hessian."""
LOCAL_BLOCK = 100
LOCAL_MAX_BLOCK_WORK = 1e6
"""For all blocks together."""
LOCAL_CORNER_EVERY = 3
"""One in this many fruitless searches starts again from a corner."""
LOCAL_DIVE_ROUNDS = 8
"""A dive fixes all integer variables within this many rounds."""
LOCAL_MAX_NEIGHBOURS = 24
"""Unit steps of integer variables that are tried from one point."""
FACE_MAX_DENSE = 5000
"""Entries of a Jacobian. A larger one is kept sparse, and its witness is built block by block."""
FACE_MAX_ENTRIES = 1_000_000
"""Of one block that cannot be split."""
BLOCK_MAX_RADIUS = 1e-12
FINE_RADIUS = 1e-22
"""Relative. The centre of a wider box is refined."""
OPENING_WORK = 1e6
OPENING_WORK_PER_SQUARED_ENTRY = 0.4
"""The first search for an integer point may take the lesser of these."""
OPENING_SHARE_AFTER_POINT = 0.1
HEURISTIC_ALLOWANCE = 5000
"""A heuristic runs while its work for each point is within this of twice the cheapest one's."""
HEURISTIC_MAX_CREDIT = 3
"""More points than this earn it no more work."""
HIGHS_HANDICAP = 50_000
HIGHS_HANDICAP_PER_ENTRY = 120
"""Heuristics with HiGHS start as if they had spent the first, less the second for each entry of the Jacobian."""
DIVE_MAX_PROPAGATIONS = 60
"""In one round."""
LATTICE_ROUNDING_MAX_VARIABLES = 15
LATTICE_ROUNDING_MAX_ROWS = 50
LATTICE_ROUNDING_WORK = 100_000
NEIGHBOURHOOD_SHARE = 0.4
"""Of the integer variables, set free at first. It grows when HiGHS finds nothing, and shrinks otherwise."""
CONFLICT_MAX_SEARCHES = 4
"""Bisections, each of which finds one variable of a conflict."""
CONFLICTS_PER_POINT = 8
MIP_MAX_CONFLICTS = 100
MIP_NODES = 100
MIP_CHECKS = 30
MIP_MAX_ROW = 1500
"""With more entries in a row, integrality is dropped. HiGHS's cuts cost their square, and never look at the clock."""
MIP_GAP = 1e-3
MIP_LEAST_GAIN = 1e-4
MIP_PENALTY = 1e4
"""For violating a tangent by its whole size. The objective's size is 100."""
MIP_REACH = 1e6
"""In lengths of a variable. It keeps the linearised problem bounded."""
MIP_MAX_TANGENT_POINTS = 20
MIP_MAX_EXCLUDED = 20
OPTIONAL_ELIMINATION_WORK = 800
"""For exact elimination where a box would do as well as a rational point."""
OPTIONAL_ELIMINATION_BITS = 500
NEEDED_ELIMINATION_WORK = 30_000
"""Where rows are dependent."""
SUBSTITUTION_MAX_BITS = 1500
"""Of a denominator, when equations are solved one after another."""
MACAULAY_MAX_TERMS = 4000
POLE_MAX_WAYS = 13
"""Directions in which a point is moved off a removable pole."""
RAY_MAX_STARTS = 2
RAY_REACH = 1e3
"""Rays are sought on the rim of a box this many times the size of the start."""
RAY_MAX_DEGREE = 3
RAY_MAX_LINE_TERMS = 100_000
"""Of the program along a straight ray."""
RAY_MAX_CURVE_TERMS = 2000
"""And along a curved one."""


def highs_work(lines: int, entries: int, iterations: int, checks: int) -> float:
    """Of one call to HiGHS. It makes `checks` only in a search for integers."""
    return 300 + entries + iterations * (8 + 0.01 * lines) + checks * (300 + 0.3 * entries)


# Moment relaxations

SDP_SHARE = Share(0.05, bonus=15, saved_uses=3)
SIMPLEX_TIGHTENING_SHARE = Share(0.2, bonus=20, saved_uses=3)
SDP_TIGHTENING_SHARE = Share(0.02, bonus=4, saved_uses=3)
SOLE_TIGHTENING_SHARE = Share(1, bonus=100, saved_uses=3)
"""For a solver that the user chose: without the simplex, it is the only one that can tighten."""
BOX_WORK = 150.0
"""What every box costs outside the solvers."""
CORRECTION_WORK = 25.0
EXPANSION_MAX_MONOMIALS = 2500
"""Our dense solvers take no more columns than this."""
EXPANSION_MAX_TERMS = 100_000
"""Of all polynomials in the frame, before like terms are added."""
EXPANSION_MAX_DIVISORS = 3000
"""Of one monomial."""
SDP_MAX_COLUMNS = 1500
SDP_MAX_ORDER = 4
SDP_HIGH_ORDER_MOMENTS = 130
"""A block has an order above 1 only if it then has at most this many moments."""
SDP_ONE_BLOCK_MOMENTS = 70
"""A group of variables with more quadratic moments is cut into cliques."""
SDP_MAX_ARGUMENT_TERMS = 6
"""A linear equality of at most this many terms that holds a function's argument lies within one block."""
SDP_FIRST_ORDER_ITERATIONS = 2500
MAX_BOUND_PRODUCTS = 16
"""A monomial with more products than this gets none, and is held by its range alone."""
MAX_MULTIPLIED_TERMS = 40_000
"""In all products of rows with coordinates and bound factors."""
MAX_LOCALIZING_TERMS = 600
"""In the localizing block of one row."""
CUTS_PER_FUNCTION = 24
"""The simplex has room for this many tangents on one box."""
TIGHTENING_LEAST_GAIN = 0.04
"""In coordinates, where the box is 2 wide."""
TIGHTENING_BATCH = 8
"""The simplex goes on while this many variables in a row gain something."""
TIGHTENING_SDP_VARIABLES = 3
TIGHTENING_SDP_ACCURACY = 0.02
TIGHTENING_FIRST_ORDER_ITERATIONS = 500


# The dense relaxation

DENSE_MIN_CLIQUE = 14
"""It takes over from the moment relaxations where one of their blocks would hold this many variables."""
REFLECTION_MIN_VARIABLES = DENSE_MIN_CLIQUE
DENSE_MAX_VARIABLES = 500
DENSE_PRODUCT_ENTRIES = 200_000
"""At most this many entries go to products of equalities, and as many to products of inequalities."""
DENSE_CONE_ENTRIES = 500_000
"""Of all curved rows together, for a convex program to be solved without lifting."""
DENSE_NEW_TRIANGLES = 20
"""In one round, for each variable."""
DENSE_LEAST_VIOLATION = 1e-3
"""For a cut to be added."""
DENSE_TRIANGLES_SETTLED = 0.2
"""Larger cliques are sought once no triangle is violated by more than this."""
DENSE_CLIQUE_TRIES = 30
DENSE_NEW_CLIQUES = 5
"""Both are in one round, for each variable."""
DENSE_LEAST_CLIQUE_VIOLATION = 0.02
DENSE_CORNER_SAMPLES = 16
DENSE_CORNER_PERIOD = 2
"""The moment matrix is rounded that many times, once in this many rounds."""
DENSE_PARTIAL_SPLIT = 0.3
"""How much of a variable's error a split removes, where it does not fix the variable."""
DENSE_ROOM_SPENT = 0.5
"""The share of the room below the cutoff that is given up to make the dual block definite."""


# The SDP on cliques

CLIQUES_MIN_VARIABLES = 70
CLIQUES_MAX_DEGREE = 8
MAX_CLIQUE = 30
CLIQUE_MAX_FACTOR_ENTRIES = 3e7
CLIQUE_SETUP_ITERATIONS = 10
"""What building an SDP and correcting its dual cost, in iterations of the solver."""
CLIQUE_LEAST_VIOLATION = 1e-4
CLIQUE_TIGHTENING_SHARE = Share(0.3, bonus=20, saved_uses=3)
SECOND_ORDER_MAX_BASIS = 45
SECOND_ORDER_FIRST_COST = 1e4
SECOND_ORDER_GROWTH = 4
"""How many times the last round's cost the next may have."""
SECOND_ORDER_FREE_WORK = 1e6
SECOND_ORDER_LEAST_GAIN = 0.3
"""After a round that took more than the free work, another comes only if it removed this share of the gap."""
SECOND_ORDER_SHARE = Share(0.2, bonus=30, saved_uses=3)
CLIQUE_TIGHTENED_VARIABLES = 4
LOOSE_BOUND = 300
"""A bound is loose if it is this many times 1 plus the size of its variable in the relaxation's solution."""
REFINEMENT_STEPS = 10
MAX_DEPENDENT_DEPTH = 3
MAX_DEPENDENT_TERMS = 100
FRONT_ZEROS = 2
"""A front takes another pivot if that adds at most this many zeros for each line of its update."""
LONG_ROW = 300
MAX_LONG_ROWS = 30
"""So many rows with more than `LONG_ROW` terms are kept out of the factor."""


# The sparse LP

LP_MIN_VARIABLES = 40
LP_MIN_CONVEX = 20
"""The least size of a program with integer variables and a convex quadratic form."""
LP_MIN_CONTINUOUS = 70
"""The least size of a program with no integer variable."""
LP_MAX_PRODUCTS = 1.0, 4.0
"""For each variable of a quadratic program: with one row at most, and with more."""
LP_MAX_LATTICE_PRODUCTS = 2.2, 3.2
LARGE_LATTICE = 200
"""The same where binaries are multiplied along short cycles: with fewer variables than this, and with more."""
LP_MAX_LONG_PRODUCTS = 10.0
SQUARES_MAX_VARIABLES = 150
SQUARES_REMAINDER = 1e-8
"""For each term of a quadratic form: how far what the squares leave of it may reach on the root box."""
DISTANCE_MIN_ROWS = 15
"""With this many rows that keep points apart, a program gets the LP at any size, and their differences get names."""
DISTANCE_MAX_DIMENSION = 3
LOGARITHM_MIN_FACTORS = 5
COUNT_MIN_TERMS = 4
BOUND_FIRST_VARIABLES = 5000
"""With more, the LP comes before the first search for a point, which takes longer, and gives that search its start."""
LP_MAX_PARTNER_VARIABLES = 130
"""With more, the moment relaxation is never tried beside the LP."""
LP_PARTNER_SHARE = Share(0.05, bonus=60, opening=200_000)
LP_PARTNER_GAIN = 0.15
LP_BOX_WORK = 400.0
"""What every box costs outside the solver."""
LP_ITERATIONS_PER_LINE = 20
"""One solve may take this many iterations for each row and column."""
LP_POLL_WORK = 1_500_000
"""Iterations times rows and columns, between looks at the clock."""
LP_LEAST_BATCH = 1000
"""Iterations. On a large LP, to begin a batch costs as much as hundreds of them."""
LP_LATE_SECONDS = 0.05
"""How long a batch may go on after the time is up. So a short solve always ends."""
LP_MAX_MULTIPLIED_TERMS = 20_000
LP_MAX_ROUNDS = 40
LP_BOX_ROUNDS = 2
"""Of tangents, below the root, while some integer variable is fractional."""
LP_LEAST_ROUND_GAIN = 0.05
LP_LEAST_CUT_DEPTH = 1e-3
"""Relative to the largest term, while some integer variable is fractional."""
LP_CUT_GAP_SHARE = 0.05
"""The depth is also at most this part of the gap, relative to the terms of the objective."""
LP_PRICE_DOUBT = 0.01
LP_TIGHTENING_STAKE = 0.02
"""The part of the gap that the errors of products and functions must make up, for tightening to be tried."""
CYCLE_LEAST_VIOLATION = 0.02
CYCLE_HOPS = 0.08, 0.02, 1e-4
CYCLES_ENOUGH = 0.05
"""Each edge is charged a hop, so short cycles come first. The next is tried if a node has fewer cycles than this."""
CYCLE_SEARCH_WORK = 3_000_000
"""In edges scanned, for one round."""
CYCLE_EDGE_WORK = 0.01
ROW_PRODUCT_TERMS = 40_000
"""In all the products of rows and bounds that are looked at."""
ROW_PRODUCT_MAX_LENGTH = 60
ROW_PRODUCT_LEAST_DEPTH = 1e-3
"""Relative to the largest term of a monomial."""
ROW_PRODUCTS_PER_ROUND = 50
ROW_PRODUCT_GAIN = 0.05
"""The part of the first box's gap that they must remove, to be used at all."""
ROW_PRODUCT_SHARE = Share(0.003, opening=40_000)
"""Mostly for the root: further down, new rows slow the LP by more than they gain."""
LP_CUT_AGE = 100
"""A cut that had no weight in this many solves may go."""
LP_REPAIR_ROUNDS = 3
LP_REPAIR_WORK = 300_000
"""For the exact elimination that cancels the residual on unbounded variables."""
LP_BASIS_BYTES = 50 << 20
LP_TIGHTENING_SHARE = Share(0.03, bonus=6, opening=150_000)
LP_BOUNDING_SHARE = Share(0.2, opening=300_000)
LP_TIGHTENING_WORK = 100_000
"""For one box."""
LP_TIGHTENING_ITERATIONS = 500
"""For one bound."""
LP_RELAX_AGAIN_GAIN = 0.15
LP_SPLIT_MARGIN = 0.25
"""Of its width: how far a continuous variable is split from its ends."""
STRONG_BRANCHING_CANDIDATES = 30
BRANCHING_LEAST_GAIN = 0.1
"""Of the usual gain. It is added to both sides, so that a split which gains on one side only still counts."""
RELIABLE_COUNT = 8
"""A pseudocost is trusted once each side has been seen this often."""
STRONG_BRANCHING_SHARE = Share(0.8, opening=400_000)
STRONG_BRANCHING_ITERATIONS = 60
STRONG_BRANCHING_PATIENCE = 6
"""Candidates that may pass without a better one."""
PLUNGE_GAP = 0.15
"""A child is visited next while its bound is within this part of the gap from the least bound."""


# Cuts from integrality

CUT_MAX_VARIABLES = 3000
CUT_MAX_PRODUCTS = 8000
"""With more, the first solve alone takes all the work, and the search would have to repeat it."""
CUT_WORK = 400_000
"""For all rounds together."""
CUT_MAX_ROUNDS = 20
CUT_FIRST_TANGENT_ROUNDS = 12
CUT_STALL = 0.03
"""The rounds end when the last three have made no more than this part of the whole gain."""
CUT_LEAST_GAIN = 1e-4
"""Relative to the bound. With less, no cut is kept."""
CUT_CANDIDATES = 100
"""From each family in each round."""
CUTS_PER_ROUND = 50
CUT_MAX_PARALLELISM = 0.8
CUT_RETURN_DEPTH = 0.02
"""Relative to its largest term: by how much a point must violate a dropped cut to bring it back."""
MIR_MAX_STARTS = 1000
MIR_MAX_ROWS = 5


def cut_length(columns: int) -> float:
    """The most terms that a cut may have."""
    return 40 + 0.15 * columns


# Rounds of cuts

MIN_WARM_ROUNDS = 3
MIN_COLD_ROUNDS = 8
MAX_ROUNDS = 200
ROUNDS_PER_SPLIT = 8
"""A split costs about this many rounds: go on if the present pace would close the box within them."""
STALL_ROUNDS = 8
STALL_GAIN = 0.05
"""Cuts have stalled when `STALL_ROUNDS` rounds gain less than this part of what is still missing."""


# Boxes with infinite sides

CONVEX_SHARE = Share(0.15, opening=5000)
"""Each kind of attempt is charged only for the work that it wastes."""
LINEAR_SHARE = Share(0.15, opening=3000)
SQUARES_SHARE = Share(0.4, opening=3000)
PRODUCTS_SHARE = Share(0.15, opening=-500)
REMOTE = 1e16
REMOTE_CREDIT = 2e5
"""For boxes that start beyond `REMOTE`, which the search is about to give up."""
UNBOUNDED_BOX_WORK = 1000.0
UNBOUNDED_LEAST_GAIN = 0.05
"""An attempt that removes less of the gap, and shrinks nothing, was wasted."""
UNBOUNDED_FACE_ROUNDS = 4
"""Solves in one attempt, each on a smaller face."""
UNBOUNDED_ELIMINATION_WORK = 3e6
ANSATZ_MAX_MONOMIALS = 700
"""For nonlinear identities. The solver's work grows with the cube of it."""
ANSATZ_MAX_LINEAR_MONOMIALS = 1500
ANSATZ_MAX_ROW_TERMS = 6000
"""A row with more terms in the frame takes no part."""
ANSATZ_MAX_FULL_BASIS = 28
"""Up to this size, a block has all monomials of its order."""
ANSATZ_MAX_BASIS = 45
ANSATZ_MAX_BOUND_PRODUCTS = 32
"""For one monomial."""
ANSATZ_MAX_ROW_PRODUCTS = 1500
CONVEX_MAX_SIZE = 1500
"""Variables and rows, for the methods for convex quadratics."""
CONVEX_MAX_SQUARED = 250
"""Variables that are squared in one quadratic."""
ELLIPSOID_MIN_SQUARED = 16
"""A convex row with fewer is left to the SDP."""
VALLEY_MAX_VARIABLES = 6
VALLEY_MAX_DENOMINATOR = 20
"""Of a valley's slope."""


# Bounds from a tape

TAPE_VARIABLES = 12
"""A box-constrained problem with functions and at most this many variables is bounded in them alone."""
TAPE_MAX_VARIABLES = 24
TAPE_DEFINITIONS_PER_VARIABLE = 10
"""So is a larger one, if it has this many."""
TAPE_FLAT = 0.8
"""A node keeps its affine model while the error that it adds is below this share of its interval's radius."""
TAPE_RESIDUAL_BLAME = 0.1
"""In the choice of a split, the weight of a residual's squared error."""
TAPE_WIDTH_BLAME = 0.1
"""And that of the variables' shares in the width of the objective's interval."""
TAPE_BENT = 1.0
"""A second-order term is kept as a quadratic if that leaves this share of its error. The kernel needs at most 2."""
TAPE_SOFTENING = 1.0
"""A residual's tangent is moved towards 0 by this share of its error."""
TAPE_DAMPINGS = 0.05, 0.005, 0.5
"""Those that are tried, in units of the residuals' typical error."""
TAPE_SHRINK_VOLUME = 0.6
"""Each step costs the checker a run of the tape, so shrinks are taken only if they leave at most this share."""
TAPE_AGAIN_VOLUME = 0.25
"""A box that shrinks to this share is evaluated again before it is split."""
TAPE_BOUND_GAIN = 0.7
"""For the same reason, a bound alone is taken only if it removes this share of the box's gap."""
TAPE_WORK_PER_POINT = 300.0
"""Trying a point costs more than a small box does, so it waits for this much other work."""
TAPE_SPLIT_AT = 0.48
"""Off the middle, where a symmetric problem has its minimum: a point on a face must be searched from both sides."""
TAPE_GEOMETRIC_RATIO = 5.0
"""A range of one sign whose ends are this far apart is split at their geometric mean."""


# Estimates of work


def first_sdp_work(columns: int) -> float:
    """Building the template and solving once."""
    return 40 * columns + columns**3 / 5e3


def sdp_work(variables: int, rows: int, entries: int, sizes: list[int], iterations: int) -> float:
    """An interior-point solve: the Cholesky factor, the Schur complement, the blocks, and passes over the data."""
    factor = variables**3 / 8e4 + variables**2 / 500
    blocks = sum(1 + 0.006 * size**3 + 0.0004 * size**4 for size in sizes)
    return 60 + min(iterations, 30) * (1 + factor + blocks + 0.02 * entries + entries**2 / (rows + 1) / 2e3)


def sparse_sdp_work(flops: float, front_entries: float, pairs: float, cubes: float, rows: int) -> float:
    """One iteration: the factor, moving the fronts, pairs of entries and columns, the blocks, and passes over rows."""
    return 50 + flops / 3e4 + front_entries / 1e3 + pairs / 1e3 + cubes / 300 + 0.1 * rows


def lp_work(lines: int, iterations: int) -> float:
    """A warm solve of an LP with this many rows and columns."""
    return 100 + 0.3 * lines + iterations * (5 + 0.02 * lines)


def dense_round_work(order: int, linear_rows: int) -> float:
    """Finding cuts and rebuilding the rows, without the solve."""
    return 300 + 5e-4 * order**3 + 0.2 * linear_rows


def dense_convex_work(order: int) -> float:
    return 2000 + 0.5 * order**2


# Proving inequalities.

PROVE_SAMPLES = 400
"""Simple points that are tried as counterexamples."""
PROVE_FIRST_NODES = 10
"""Of the search that comes before the sums of squares."""
PROVE_EXTRA_DEGREE = 3
"""How far the degree of an identity may exceed that of the statement."""
PROVE_MAX_FACTORS = 3
"""Conditions in the product that multiplies a sum of squares."""
PROVE_MAX_PRODUCTS = 400
PROVE_MAX_TERMS = 20_000
"""Of a polynomial that is multiplied out."""
PROVE_MAX_MONOMIALS = 700
PROVE_MAX_GRAM_ENTRIES = 5000
PROVE_MAX_ORDERED = 4
"""The most variables whose orders are taken as cases."""
PROVE_FACE_ROUNDS = 8
PROVE_ELIMINATION_WORK = 3e6
