"""The curves of a map's cycles and patterns. They start from the events of diagrams along *cuts* of the plane.

cuts.py         where the cuts of each mode are laid
diagrams.py     the branches on a cut, and the events on them from which curves start
search.py       the curves of one part of the job, within its time
listing.py      the curves as they are listed: each once, and ending exactly at its special point
bistability.py  where a cycle or a pattern is stable beside the stable state
analysis.py     the parts of the job, and the answer
"""
