"""Running a scenario: building its model, checkpoints and the result."""
