"""How far each delay, lag, gain and mass property can go before a flight fails or oscillates."""
