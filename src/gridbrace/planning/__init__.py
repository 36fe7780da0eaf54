"""Where to put grid-forming generators, and how large."""
