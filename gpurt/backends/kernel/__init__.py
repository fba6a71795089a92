"""What the cpu and cuda backends share: the kernels' source, arguments and order of launches."""
