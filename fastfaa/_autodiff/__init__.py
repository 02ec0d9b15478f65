"""What `fastfaa.jax` and `fastfaa.torch` share. Nothing here imports either library."""
