"""The equations in conservation form on equal cells of an interval. A run sees them as a `MethodOfLines`."""
