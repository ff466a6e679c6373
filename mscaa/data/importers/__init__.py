"""Other programs' files as projects."""
