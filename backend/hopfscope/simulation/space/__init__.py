"""The equations on a grid: conservative differences of order 8, averages, and moving between grids."""
