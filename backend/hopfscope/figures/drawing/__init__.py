"""What every figure is made with: colours, labels, typed arrays and a canvas."""
