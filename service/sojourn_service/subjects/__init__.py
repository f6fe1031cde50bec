"""What `/optimize` and `/sweep` can measure: one module for each subject."""
