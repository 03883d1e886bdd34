"""`python -m hopfscope` is the command `hopfscope`."""

from hopfscope.cli import main

main()
