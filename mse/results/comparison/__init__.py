"""Tables that compare candidates, made from a stored run."""
