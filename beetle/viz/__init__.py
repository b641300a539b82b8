"""What is drawn from a log: the report, the film, and the viewers' channels."""
