"""Where the joules went. `ltesim.analysis` is the public face of this package."""
