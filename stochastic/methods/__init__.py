"""One module for each way of finding a probability."""
