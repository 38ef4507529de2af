"""The core: the shop's rules as a few primitives, the steps that all engines share, a run, and kernel compilation."""
