"""How a design's figures spread when it is built with errors."""
