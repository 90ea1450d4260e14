"""The methods. Each has its options, its Spark side and its kernels side by side."""
