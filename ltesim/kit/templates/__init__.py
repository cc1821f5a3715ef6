"""The files that `ltesim new` starts from."""
