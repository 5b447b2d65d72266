"""What a fitted model has left unexplained."""
