"""What the questions that vary a subject share: its measures, and paths to its numbers."""
