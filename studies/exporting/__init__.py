"""A design's controller, written out for the car with the verdict that it belongs to."""
