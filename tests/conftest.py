import os

# Tests run side by side, and the matrices are small: threads in BLAS would only fight for the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
