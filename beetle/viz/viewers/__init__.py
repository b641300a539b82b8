"""The log for Foxglove, Lichtblick and PlotJuggler. All of it is made after the flight."""
