"""Methods × instances × seeds: running them, keeping the runs, and comparing them."""
