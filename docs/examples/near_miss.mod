# The paper's problem (3) with its constant at 1e-7. The optimum is 3.0000000111...
# The origin misses feasibility by 1e-7 only, so a solver that tolerates 1e-6 answers 0: bnb compare near_miss.mod
var x >= -10, <= 10;
var y >= -10, <= 10;
minimize obj: x;
subject to above_parabola: y - x^2 >= 0;
subject to below_cubic: y - x^2*(x - 2) + 1e-7 <= 0;
