"""The comparison of a model with interferometer data, such as the Event Horizon Telescope's."""
