"""From a file or a DataFrame to a model's inputs."""
