"""Planning in the field model: the joint search, with moves of its own."""
