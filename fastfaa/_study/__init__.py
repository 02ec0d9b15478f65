"""Many designs at once: what a study is, how it runs, and what it leaves in its folder."""
