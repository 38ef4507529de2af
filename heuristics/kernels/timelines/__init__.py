"""The kernels for a shop with needs: each operation goes into the first gap that all its machines have."""
