"""The choice of link, and the operator who stands beside the real one."""
