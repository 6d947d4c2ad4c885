"""What the participant sees, with a painter for each task."""
