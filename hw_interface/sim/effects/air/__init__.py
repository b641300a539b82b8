"""What real propellers in real air do beyond the rotor law."""
