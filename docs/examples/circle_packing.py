"""The largest radius at which three equal circles fit in the unit square. It is 1 / (2 + √2/2 + √6/2) = 0.2543…"""

from itertools import combinations, pairwise

import sympy

import bnb

count = 3
r = sympy.Symbol("r")
x, y = sympy.symbols(f"x:{count}"), sympy.symbols(f"y:{count}")

inside = [side for centre in x + y for side in (centre >= r, centre <= 1 - r)]
apart = [(x[i] - x[j]) ** 2 + (y[i] - y[j]) ** 2 >= 4 * r**2 for i, j in combinations(range(count), 2)]
ordered = [left <= right for left, right in pairwise(x)]  # The circles are alike; this spares the search their orders.
bounds = dict.fromkeys(x + y, (0, 1)) | {r: (0, 0.5)}

result = bnb.maximize(r, inside + apart + ordered, bounds=bounds)
print(result)
