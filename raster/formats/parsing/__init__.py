"""What the text formats share: decoding, tokens, numbers and error messages."""
