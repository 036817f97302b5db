"""Runs of several methods, judged against each other or against print."""
