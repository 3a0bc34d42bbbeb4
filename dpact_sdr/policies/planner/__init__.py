"""The planner: learns quality apart from risk, and hedges its risk estimate."""
