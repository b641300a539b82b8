"""The real robot, through its flight controller board, which the lab names spinal."""
