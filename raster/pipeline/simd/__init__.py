"""The machinery under the stages: sixteen numbers as one value, and shader graphs as machine code.

Nothing here is about graphics. The stages can be read without it.
"""
