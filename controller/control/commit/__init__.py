"""Which boilers run, where the plan alone must not decide it."""
