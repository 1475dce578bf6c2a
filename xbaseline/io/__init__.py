"""Reading instrument files, and writing results that survive a crash."""
