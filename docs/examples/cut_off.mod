# Two wells, near (3, 3) and (-3, -3), tilted so that the second is lower: the optimum is -0.03000694...
# At its default tolerance SCS overstates the relaxation's value by more than the wells differ, so believing it cuts
# off the optimum: bnb compare cut_off.mod --solver scs
var x >= -100, <= 100;
var y >= -100, <= 100;
minimize obj: (x*y - 9)^2 + (x - y)^2 + x/100;
