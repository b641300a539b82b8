"""Routes round obstacles, through the world as its file has it."""
