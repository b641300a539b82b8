"""Design analysis of a tilt-rotor. `beetle.design` is its public interface."""
