"""What the first page of a report says, and the terminal with it."""
