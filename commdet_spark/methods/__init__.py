"""The methods. Each has its options, kernels, rounds and tables in a folder of its own."""
