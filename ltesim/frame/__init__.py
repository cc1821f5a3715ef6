"""One frame's problem: what is asked, what is allocated and what it costs."""
