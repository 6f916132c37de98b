"""A binary min-heap in the rows (key, item) of an array. The caller keeps its size."""

from mrplan_ros.arrays import Ints
from mrplan_ros.mapf.kernels import inlined


@inlined
def push(heap: Ints, size: int, key: int, item: int) -> None:
    hole = size
    while hole > 0:
        above = (hole - 1) >> 1
        if heap[above, 0] <= key:
            break
        heap[hole, 0] = heap[above, 0]
        heap[hole, 1] = heap[above, 1]
        hole = above
    heap[hole, 0] = key
    heap[hole, 1] = item


@inlined
def drop_first(heap: Ints, size: int) -> None:
    last = size - 1
    key = heap[last, 0]
    hole = 0
    while 2 * hole + 1 < last:
        below = 2 * hole + 1
        if heap[below + 1, 0] < heap[below, 0]:
            below += 1
        if heap[below, 0] >= key:
            break
        heap[hole, 0] = heap[below, 0]
        heap[hole, 1] = heap[below, 1]
        hole = below
    heap[hole, 0] = key
    heap[hole, 1] = heap[last, 1]
