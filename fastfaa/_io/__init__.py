"""Files: saved designs, problem files, exports, NEC-2, and what users bring."""
