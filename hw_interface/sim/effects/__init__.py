"""What happens to commands, loads and readings outside the physics, alike in both engines."""
