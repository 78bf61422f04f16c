"""The words of headers and cells. The lists are the TOML files here."""
