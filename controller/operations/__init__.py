"""The operators' side of the service: what they see of it, and how they overrule it."""
