"""The edge's integer feature families. Each has `compute(window)`, in the edge's order."""
