"""The third stage: when each start and stop is carried out, and who makes how much steam."""
