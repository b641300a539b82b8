"""The bytes on the serial wire: rosserial's frames, and the board's messages."""
