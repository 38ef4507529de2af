"""Made-up instances: the bundled examples, and the generator."""
