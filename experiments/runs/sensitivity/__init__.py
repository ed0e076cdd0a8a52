"""What a gain rests on: each assumption alone, the share of AVs, and all of them at once."""
