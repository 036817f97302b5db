"""Benchmark campaigns: instances x formulations x solvers x seeds."""
