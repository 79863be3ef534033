"""A design and its receiver, written out for the car with the verdict they belong to."""
