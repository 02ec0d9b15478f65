"""Work spaces that own buffers and drive kernels. They take checked arguments."""
