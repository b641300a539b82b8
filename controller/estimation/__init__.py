"""From sensors to the state, the actuators, the model error and the external wrench."""
