# Himmelblau's function, tilted so that its four minima differ a little. The least is -0.0377935..., near (-3.78, -3.28).
# At its default tolerance SCS overstates the relaxation's value by more than they differ, so believing it can cut off
# the optimum: bnb compare cut_off.mod --solver scs
var x >= -10, <= 10;
var y >= -10, <= 10;
minimize obj: (x^2 + y - 11)^2 + (x + y^2 - 7)^2 + x/100;
