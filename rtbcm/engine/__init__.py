"""What runs a model: its state, the loops over events, convergence and the recorder."""
