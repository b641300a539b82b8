"""The real robot: its flight controller board, named spinal, and motion capture."""
