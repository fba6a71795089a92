"""From a Scene to the immutable parameters and tables that the backends take."""
