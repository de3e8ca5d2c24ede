"""What the live page needs to run a study or a model: its kernels, its inputs and its plans."""
