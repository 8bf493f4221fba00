"""The supervisor: scheduling, tracking, the service, studies and the command line."""
