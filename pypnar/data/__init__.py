"""Internal: checked panels, file readers and data sets."""
