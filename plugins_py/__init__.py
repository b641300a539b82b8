"""What runs inside `gz sim`. Only the standard library and gz may be imported here."""
