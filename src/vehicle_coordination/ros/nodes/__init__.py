"""One folder for each executable, with its `main`, and what they share."""
