"""Haverly's pooling problem: blend three crudes into two products, two of the crudes through one shared pool.

The pool's sulphur content multiplies its flows, so there are local optima of profit 0 and 100. The best is 400.
"""

import bnb

profit = "9*(pool_x + c_x) + 15*(pool_y + c_y) - 6*a - 16*b - 10*(c_x + c_y)"
constraints = [
    "a + b == pool_x + pool_y",  # what enters the pool leaves it
    "3*a + b == sulphur*(pool_x + pool_y)",  # crude a has 3% sulphur, b has 1%, c has 2%
    "sulphur*pool_x + 2*c_x <= 2.5*(pool_x + c_x)",  # product x may have 2.5%
    "sulphur*pool_y + 2*c_y <= 1.5*(pool_y + c_y)",  # product y may have 1.5%
    "pool_x + c_x <= 100",  # demand
    "pool_y + c_y <= 200",
]
bounds = dict.fromkeys(["a", "b", "c_x", "c_y", "pool_x", "pool_y"], (0, 300)) | {"sulphur": (1, 3)}

result = bnb.maximize(profit, constraints, bounds=bounds)
print(result)
