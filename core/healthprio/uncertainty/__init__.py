"""How far the results survive the error in their inputs."""
