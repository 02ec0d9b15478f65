"""Problem → target → phase → ports → refinement → Design, written once for both backends."""
