"""Finds violated odd-cycle inequalities by shortest paths (Barahona and Mahjoub, 1986). It only proposes them."""

import numpy as np

from libc.math cimport INFINITY

from relaxations.core.interval cimport larger, smaller


cdef class CycleFinder:
    """State 2 v + p is node v, reached over a number of marked edges whose parity is p."""

    cdef int[::1] starts, edges, neighbours, parent, via, heap, place, visited
    cdef double[::1] distance, keys
    cdef int waiting, visits
    cdef double hop
    cdef public double work

    def __init__(self, int nodes, ends):
        """`ends` has a line for each edge."""
        order = np.argsort(ends.ravel(), kind="stable")
        self.starts = ends.ravel()[order].searchsorted(np.arange(nodes + 1)).astype(np.int32)
        self.edges, self.neighbours = (order // 2).astype(np.int32), ends.ravel()[order ^ 1].astype(np.int32)
        self.parent, self.via, self.visited = np.zeros((3, 2 * nodes), np.int32)
        self.heap, self.keys = np.zeros(4 * len(order) + 2, np.int32), np.zeros(4 * len(order) + 2)
        self.distance, self.place = np.full(2 * nodes, INFINITY), np.full(nodes, -1, np.int32)

    def through(self, int source, const double[::1] differs, double hop, double longest):
        """For each edge at the source, a shortest odd cycle that leaves out lower nodes, if it is shorter than this.

        An edge's length is `hop` plus `differs`, or plus 1 less that if it is marked. A cycle is a list of
        (node, 2 * edge + mark), each with the edge to the node before it.
        """
        cdef int k, mark, state
        cdef double length
        self.hop = hop
        self.spread(source, differs, longest)
        cycles = []
        for k in range(self.starts[source], self.starts[source + 1]):
            for mark in range(2):
                state = 2 * self.neighbours[k] + 1 - mark
                length = self.distance[state] + hop + length_of(differs[self.edges[k]], mark)
                if length < longest:
                    cycles.append(self.simple(source, state, 2 * self.edges[k] + mark))
        return cycles

    cdef void spread(self, int source, const double[::1] differs, double longest) noexcept:
        cdef int state, k, mark, reached
        cdef double key, length
        for k in range(self.visits):  # Most searches stay near their source, so only what they reached is reset.
            self.distance[self.visited[k]] = INFINITY
        self.distance[2 * source], self.waiting, self.visits = 0, 0, 0
        self.push(2 * source, 0)
        while self.waiting:
            state, key = self.heap[0], self.keys[0]
            self.pop()
            if key > self.distance[state]:
                continue
            self.visited[self.visits] = state
            self.visits += 1
            self.work += self.starts[state // 2 + 1] - self.starts[state // 2]
            for k in range(self.starts[state // 2], self.starts[state // 2 + 1]):
                if self.neighbours[k] <= source:
                    continue
                for mark in range(2):
                    reached = 2 * self.neighbours[k] + (state & 1 ^ mark)
                    length = key + self.hop + length_of(differs[self.edges[k]], mark)
                    if length < longest and length < self.distance[reached]:
                        self.distance[reached] = length
                        self.parent[reached], self.via[reached] = state, 2 * self.edges[k] + mark
                        self.push(reached, length)

    cdef list simple(self, int source, int state, int closing):
        """A path that meets a node twice does so with both parities, so the loop between them is odd too."""
        cdef int node
        walk = [(source, closing)]
        while state != 2 * source and self.place[state // 2] < 0:
            self.place[state // 2] = len(walk)
            walk.append((state // 2, self.via[state]))
            state = self.parent[state]
        cycle = walk[max(self.place[state // 2], 0):]
        for node, _ in walk:
            self.place[node] = -1
        return cycle[::-1]

    cdef void push(self, int state, double key) noexcept:
        cdef int k = self.waiting
        self.waiting += 1
        while k and self.keys[(k - 1) // 2] > key:
            self.heap[k], self.keys[k] = self.heap[(k - 1) // 2], self.keys[(k - 1) // 2]
            k = (k - 1) // 2
        self.heap[k], self.keys[k] = state, key

    cdef void pop(self) noexcept:
        cdef int k = 0, child = 1
        self.waiting -= 1
        while child < self.waiting:
            child += child + 1 < self.waiting and self.keys[child + 1] < self.keys[child]
            if self.keys[child] >= self.keys[self.waiting]:
                break
            self.heap[k], self.keys[k] = self.heap[child], self.keys[child]
            k, child = child, 2 * child + 1
        self.heap[k], self.keys[k] = self.heap[self.waiting], self.keys[self.waiting]


cdef inline double length_of(double differs, int mark) noexcept:
    return larger(0, smaller(1, 1 - differs if mark else differs))
