"""The three schedulers of Yu, Pang, Hsiu and Fang."""
