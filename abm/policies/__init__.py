"""The rules by which drivers choose roads. `registry` lists them."""
