"""The paper's real flights, flown in simulation."""
