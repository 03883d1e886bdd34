"""The bifurcations of patterns and orbits, followed in the plane of two parameters.

plane.py       the solutions over the plane, and the patch of that surface around one of them
conditions.py  the test function that vanishes on each kind of curve, with its slopes on a patch
problem.py     the curve as a problem for continuation
loops.py       the long orbits that stand for homoclinic loops
carrying.py    a solution followed along a straight line of the plane
tracing.py     the loop along a curve, its polyline and its ends
records.py     what a request and an answer say of them
"""
