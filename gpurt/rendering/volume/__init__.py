"""What a render of hot gas must measure first: its flux, its density, its step and its exposure."""
