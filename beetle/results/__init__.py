"""What a flight leaves: its log and verdict, and all that is made from them."""
