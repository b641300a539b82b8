"""The rotors' air and the IMU as CasADi expressions. Imported only to generate their C."""
