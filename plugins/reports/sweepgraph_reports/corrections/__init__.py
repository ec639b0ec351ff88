"""What people made of each series, as review.csv holds it."""
