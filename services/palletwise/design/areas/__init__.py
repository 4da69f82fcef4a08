"""Storage area planning: which goods go into which kind of area. docs/areas.md has the model."""
