"""Configs: YAML and overrides in, validated settings out."""
