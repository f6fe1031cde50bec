"""The questions that Sojourn answers, and the cache, worker pool and jobs that run them."""
