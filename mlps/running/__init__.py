"""Running one method on this machine, and its validated result."""
