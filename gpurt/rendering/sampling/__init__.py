"""Where the rays of a picture go, and how many of them each pixel gets."""
