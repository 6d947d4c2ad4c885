"""The rules of the feedback tasks, free of any window: movement, trials and scores."""
