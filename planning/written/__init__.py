"""A plan's file has the routing's steps on the plant's work centres, and none of what was invented to model them."""
