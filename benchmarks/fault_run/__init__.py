"""The parts of the fault run, which benchmarks/faults.py and the tests both use."""
