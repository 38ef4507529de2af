"""mlps."""
