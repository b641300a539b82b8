"""The paper's analyses and simulations, which motivate its method."""
