# The paper's problem (3). Its optimum is 3.00000111111028806691...
# Near the origin the two curves miss each other by only 1e-5, so a feasibility tolerance can give the answer 0.
var x >= -10, <= 10;
var y >= -10, <= 10;
minimize obj: x;
subject to above_parabola: y - x^2 >= 0;
subject to below_cubic: y - x^2*(x - 2) + 1e-5 <= 0;
