"""The commands that adapt beetle to one robot."""
