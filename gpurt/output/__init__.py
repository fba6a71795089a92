"""What joins numbers, figures and files: renders in memory and on disk, the paper, the doctor."""
