"""A person's corrections: their file, and the page in the browser that makes them."""
