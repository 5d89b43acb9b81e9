"""Code that the text formats share: decoding, tokens, numbers and error messages."""
