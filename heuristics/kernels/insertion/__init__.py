"""The kernels for a shop with longest waits or blocking: jobs are taken out of the sequences and put back."""
