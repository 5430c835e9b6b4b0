"""The part of the search for a crossing order that both conflict models share."""
