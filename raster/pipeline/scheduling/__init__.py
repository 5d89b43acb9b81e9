"""How the stages' work is laid out in memory and shared among threads. The stages can be read without it."""
