"""Internal: the saved form of models and fits, and the file that holds it. See docs/saving.md."""
