"""Where the package meets the outside: files, pictures and the command line."""
