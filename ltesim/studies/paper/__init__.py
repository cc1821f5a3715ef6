"""The single-frame study of Yu, Pang, Hsiu and Fang, and its figures."""
