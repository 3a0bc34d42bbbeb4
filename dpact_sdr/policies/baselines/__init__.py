"""The learners that the paper compares D-PACT with."""
