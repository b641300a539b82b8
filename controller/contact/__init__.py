"""What changes the reference while the tool touches something."""
